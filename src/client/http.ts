import {
  decodeJsonReply,
  decodeText,
  isInteractionError,
  readBytes,
  type Fields,
} from '../protocol/index.js';
import { fail } from './errors.js';

const MAX_REPLY_BYTES = 2 ** 20;

/** A successful reply. */
export interface Reply {
  fields: Fields;
  headers: Headers;
}

/** A request that carries the provider's cookies. Nothing in it may cause a preflight. */
export const CREDENTIALED: RequestInit = {
  credentials: 'include',
  redirect: 'manual',
  cache: 'no-store',
};

/** Fetches and decodes one reply, and turns every failure into our error. */
export async function request(
  url: string,
  signal: AbortSignal,
  init?: RequestInit,
  decode = decodeJsonReply,
): Promise<Reply> {
  // The query may hold an `id_token_hint`.
  const [where] = url.split('?');
  let response, bytes;
  try {
    response = await fetch(url, { credentials: 'omit', ...init, signal });
    bytes = await readBytes(response.body, MAX_REPLY_BYTES);
  } catch {
    signal.throwIfAborted();
    fail(
      'network_error',
      `Could not read ${where}. Check the network, the page's CSP, and that the server lists this origin for this client (CORS).`,
    );
  }
  const { ok, status, headers } = response;
  const text = decodeText(
    bytes ?? fail('invalid_response', `The reply from ${where} is over 1 MiB.`),
  );
  const fields = decode(text);

  if (fields?.error) failWithOAuthError(fields, status, init?.body);
  // The original server answers every failure of an authorize request with an empty 403.
  if (status === 403 && init === CREDENTIALED && !text.trim()) {
    fail('login_required', 'The user is not signed in at the provider.', { status });
  }
  if (!ok) {
    const problem = status < 400 ? 'a redirect. Is the JSON mode set up?' : `HTTP ${status}.`;
    fail('provider_error', `${where} answered with ${problem}`, { status });
  }
  return {
    headers,
    fields:
      fields ??
      fail('invalid_response', `The reply from ${where} is malformed, or a page. Check the URL.`),
  };
}

/** Throws the error that an OAuth error reply stands for (RFC 6749 4.1.2.1 and 5.2). */
export function failWithOAuthError(fields: Fields, status?: number, sent?: unknown): never {
  // Some providers quote the code or token that they refuse.
  const code = sent instanceof URLSearchParams && sent.get('code');
  const clean = (value: unknown): string =>
    typeof value === 'string'
      ? (code ? value.replaceAll(code, '...') : value)
          .replace(/[\w-]{20,}/g, (word) => (/^[a-z]+(_[a-z]+)+$/.test(word) ? word : '...'))
          .slice(0, 300)
      : '';
  const oauthError = clean(fields.error);
  const needsUser = isInteractionError(oauthError);
  const cookiesBlocked = fields.cookies_blocked === true;
  fail(
    needsUser ? 'login_required' : 'provider_error',
    `The provider answered ${oauthError}: ${clean(fields.error_description).replace(/\.$/, '') || 'no description'}` +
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
