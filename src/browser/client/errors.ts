/** What went wrong. Codes are stable; messages are not. */
export type SilentTokenErrorCode =
  | 'login_required'
  | 'provider_error'
  | 'network_error'
  | 'timeout'
  | 'invalid_response'
  | 'invalid_token'
  | 'invalid_config'
  | 'unsupported_environment'
  | 'cancelled'
  | 'popup_blocked';

/** Every failure of the client. It never holds a token, a code or a cookie. */
export class SilentTokenError extends Error {
  override readonly name = 'SilentTokenError';
  /** What went wrong. */
  declare readonly code: SilentTokenErrorCode;
  /** The provider's OAuth `error`, where it sent one. */
  declare readonly oauthError?: string;
  /** The HTTP status of the reply that failed. */
  declare readonly status?: number;
  /** True when the server saw the browser withhold its cookies; `signIn()` is the remedy. */
  declare readonly cookiesBlocked: boolean;

  constructor(
    code: SilentTokenErrorCode,
    message: string,
    details?: { oauthError?: string; status?: number; cookiesBlocked?: boolean; cause?: Error },
  ) {
    super(message);
    Object.assign(this, { code, cookiesBlocked: false }, details);
  }
}

export function fail(...args: ConstructorParameters<typeof SilentTokenError>): never {
  throw new SilentTokenError(...args);
}

export function cancelledError(): SilentTokenError {
  return new SilentTokenError(
    'cancelled',
    'The call was overtaken by clear(), signOut(), dispose() or a change of user.',
  );
}

export function signedOutError(): SilentTokenError {
  return new SilentTokenError('login_required', 'This client is signed out until signIn().');
}

/** Tells whether the server could not be reached, or could not serve the request just now. */
export function isUnavailable({ code, status = 0 }: SilentTokenError): boolean {
  return code === 'network_error' || code === 'timeout' || status === 429 || status >= 500;
}

/** An outage can also look like a 404 or a maintenance page. An OAuth error is a real refusal. */
export function looksLikeOutage(error: SilentTokenError): boolean {
  const isOddReply = error.code === 'provider_error' || error.code === 'invalid_response';
  return isUnavailable(error) || (isOddReply && !error.oauthError);
}
