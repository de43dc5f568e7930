import {
  decodeJsonReply,
  decodeReplyText,
  isInteractionError,
  maskTokens,
  readBytes,
  type Fields,
} from '../../protocol/index.js';
import { fail } from './errors.js';

const MAX_REPLY_BYTES = 2 ** 20;

/** A reply as it came, which may be a refusal. */
export interface Reply {
  /** Its URL, less the query, which may hold an `id_token_hint`. */
  where: string;
  response: Response;
  text: string;
  fields?: Fields;
}

/** Fetches and decodes one reply. */
export async function send(
  url: string,
  signal: AbortSignal,
  init?: RequestInit,
  decode = decodeJsonReply,
): Promise<Reply> {
  const where = url.split('?')[0] as string;
  let response, bytes;
  try {
    response = await fetch(url, { credentials: 'omit', ...init, signal });
    // A host page's polyfill has no streams.
    bytes = await (response.body === undefined
      ? response.arrayBuffer().then((buffer) => new Uint8Array(buffer))
      : readBytes(response.body, MAX_REPLY_BYTES));
  } catch {
    signal.throwIfAborted();
    fail(
      'network_error',
      `Could not read ${where}. Check the network, the page's CSP, and that a gateway or broker is there and lists this origin for this client (CORS). Run silent-token doctor.`,
    );
  }
  if (!bytes) fail('invalid_response', `The reply from ${where} is over 1 MiB.`);
  const text = decodeReplyText(bytes, response.headers.get('content-type'));
  return { where, response, text, fields: decode(text) };
}

/** A reply's members. Throws our error for any reply that is no success. */
export function accept({ where, response: { ok, status }, fields }: Reply, code?: string): Fields {
  if (fields?.error) failWithOAuthError(fields, status, code);
  if (!ok) {
    const problem = status < 400 ? 'a redirect. Is the JSON mode set up?' : `HTTP ${status}.`;
    fail('provider_error', `${where} answered with ${problem}`, { status });
  }
  return (
    fields ??
    fail('invalid_response', `The reply from ${where} is malformed, or a page. Check the URL.`)
  );
}

/** Throws the error that an OAuth error reply stands for (RFC 6749 4.1.2.1 and 5.2). */
export function failWithOAuthError(fields: Fields, status?: number, code?: string): never {
  // Some providers quote the code or token that they refuse.
  const clean = (value: unknown): string =>
    typeof value === 'string'
      ? maskTokens(code ? value.replaceAll(code, '...') : value).slice(0, 300)
      : '';
  const oauthError = clean(fields.error);
  const needsUser = isInteractionError(oauthError);
  const cookiesBlocked = fields.cookies_blocked === true;
  fail(
    needsUser ? 'login_required' : 'provider_error',
    `The server answered ${oauthError}: ${clean(fields.error_description).replace(/\.$/, '') || 'no description'}` +
      (cookiesBlocked ? '. The browser withheld its cookies' : '') +
      (needsUser ? '. Call signIn() from a click.' : '.'),
    { oauthError, status, cookiesBlocked },
  );
}

/** A member that the reply must have. */
export function member(fields: Fields, name: string): string {
  const value = fields[name];
  return (
    (typeof value === 'string' && value) ||
    fail('invalid_response', `The provider's reply has no ${name}.`)
  );
}
