import {
  decodeJsonReply,
  decodeReplyText,
  isInteractionError,
  maskTokens,
  readBytes,
  type Fields,
} from '../../../protocol/index.js';
import type { Config } from '../config.js';
import { doctorCommand } from '../doctor-command.js';
import { fail } from '../errors.js';

const MAX_REPLY_BYTES = 2 ** 20;
const MAX_QUOTED_LENGTH = 300;

/** A reply has been read whole, but it may be a refusal. */
export interface Reply {
  /** Messages quote this URL, so it lacks the query, which may hold an `id_token_hint`. */
  endpoint: string;
  response: Response;
  text: string;
}

/** Sends one request, with no cookies unless `init` asks for them, and reads the reply. */
export async function send(
  config: Config,
  url: string,
  signal: AbortSignal,
  init?: RequestInit,
): Promise<Reply> {
  const endpoint = url.replace(/\?.*/, '');
  let response, bytes;
  try {
    response = await fetch(url, { credentials: 'omit', ...init, signal });
    bytes = await readBody(response);
  } catch {
    signal.throwIfAborted();
    failWithNetworkError(config, endpoint);
  }
  if (!bytes) fail('invalid_response', `The reply from ${endpoint} is over 1 MiB.`);
  return { endpoint, response, text: decodeReplyText(bytes, response.headers.get('content-type')) };
}

async function readBody(response: Response): Promise<Uint8Array | undefined> {
  // A host page's polyfill of `fetch` has no streams.
  if (response.body === undefined) return new Uint8Array(await response.arrayBuffer());
  return readBytes(response.body, MAX_REPLY_BYTES);
}

/** The browser does not tell a script why a request failed, so the message lists the causes. */
function failWithNetworkError(config: Config, endpoint: string): never {
  fail(
    'network_error',
    `Could not read ${endpoint}. Check the network, the page's CSP, and that a gateway or broker is there, knows this client id and lists this origin for it (CORS). To check the server, run: ${doctorCommand(config)}`,
  );
}

/** Gives the time at which the server sent a reply, if the page may read the `Date` header. */
export function serverTimeOf({ response }: Reply): number | undefined {
  return Date.parse(response.headers.get('date') ?? '') || undefined;
}

/** IdentityServer3 with its JSON middleware refuses in this way. */
export function isEmptyRefusal({ response, text }: Reply): boolean {
  return response.status === 403 && !text.trim();
}

/** Gives a successful reply's members. An error never quotes `sentCode`, even if the server does. */
export function requireSuccess(
  { endpoint, response: { ok, status }, text }: Reply,
  members = decodeJsonReply(text),
  sentCode?: string,
): Fields {
  if (members?.error) failWithOAuthError(members, status, sentCode);
  if (!ok) {
    const problem = status < 400 ? 'a redirect. Is the JSON mode set up?' : `HTTP ${status}.`;
    fail('provider_error', `${endpoint} answered with ${problem}`, { status });
  }
  if (!members)
    fail('invalid_response', `The reply from ${endpoint} is malformed, or a page. Check the URL.`);
  return members;
}

export function requireMember(members: Fields, name: string): string {
  const value = members[name];
  if (typeof value !== 'string' || !value)
    fail('invalid_response', `The provider's reply has no ${name}.`);
  return value;
}

/** Throws the error that an OAuth error reply stands for (RFC 6749 4.1.2.1 and 5.2). */
export function failWithOAuthError(members: Fields, status?: number, sentCode?: string): never {
  const oauthError = safeToQuote(members.error, sentCode);
  const description = safeToQuote(members.error_description, sentCode).replace(/\.$/, '');
  const needsUser = isInteractionError(oauthError);
  const cookiesBlocked = members.cookies_blocked === true;

  let message = `The server answered ${oauthError}: ${description || 'no description'}.`;
  if (cookiesBlocked) message += ' The browser withheld its cookies.';
  if (needsUser) message += ' Call signIn() from a click.';
  const code = needsUser ? 'login_required' : 'provider_error';
  fail(code, message, { oauthError, status, cookiesBlocked });
}

/** Some providers quote the code or the token that they refuse, and no error may hold one. */
function safeToQuote(value: unknown, sentCode?: string): string {
  if (typeof value !== 'string') return '';
  const withoutCode = sentCode ? value.replaceAll(sentCode, '...') : value;
  return maskTokens(withoutCode).slice(0, MAX_QUOTED_LENGTH);
}
