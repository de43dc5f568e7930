import { encodeJsonReply, nowInSeconds, type Fields } from '../../../protocol/index.js';
import { addToList, setHeader, withCookies, type Call, type Reply } from '../http/message.js';
import { invalidRequest } from './outcome.js';

const USUAL_RETRY_SECONDS = 2;

let dated = { second: 0, text: '' };

/** Formatted once a second, as Node does for its own. */
function httpDate(): string {
  const second = nowInSeconds();
  if (second !== dated.second) dated = { second, text: new Date(second * 1000).toUTCString() };
  return dated.text;
}

/** Tells whoever may read a 503 when to try again. Any other reply stays as it is. */
export function withRetryAfter(reply: Reply, seconds = USUAL_RETRY_SECONDS): Reply {
  if (reply.status !== 503) return reply;
  setHeader(reply, 'retry-after', `${seconds}`);
  addToList(reply, 'access-control-expose-headers', 'Retry-After');
  return reply;
}

/** A reply that only a page on `origin` can read; with no origin, no page can. */
export function replyForOrigin(
  origin: string | undefined,
  status: number,
  fields: Fields,
  setCookies?: readonly string[],
): Reply {
  const headers: Reply['headers'] = [
    ['content-type', 'application/json'],
    ['cache-control', 'no-store'],
    ['x-content-type-options', 'nosniff'],
    ['vary', 'Origin'],
    ['date', httpDate()],
  ];
  if (origin) {
    headers.push(
      ['access-control-allow-origin', origin],
      ['access-control-allow-credentials', 'true'],
      ['access-control-expose-headers', 'Date'],
    );
  }
  return withCookies(
    withRetryAfter({ status, headers, body: encodeJsonReply(fields) }),
    setCookies,
  );
}

export function unlistedReply({ headers }: Call, params: URLSearchParams, reason: string): Reply {
  const error = 'unauthorized_client';
  return {
    ...replyForOrigin(undefined, 403, { error, error_description: reason }),
    about: {
      client: params.get('client_id'),
      origin: headers.get('origin'),
      outcome: error,
      reason,
    },
  };
}

export function tooLargeReply(): Reply {
  const reason = 'The body is over 16 KiB, or did not arrive in time.';
  return {
    ...replyForOrigin(undefined, 413, invalidRequest(reason)),
    about: { outcome: 'invalid_request', reason, fault: 'limit' },
  };
}
