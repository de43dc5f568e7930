import { SilentTokenError } from 'silent-token';

const UNREACHABLE = 'The server could not be reached.';
const TOO_SLOW = 'The server took too long to answer.';

/** Words a failure for the user. An error's own message is meant for the developer. */
export function explain(error: unknown): string {
  if (error instanceof SilentTokenError) {
    if (error.code === 'network_error') return UNREACHABLE;
    if (error.code === 'timeout') return TOO_SLOW;
    if (error.code === 'popup_blocked') return 'Allow popups for this site, and try again.';
    if (error.oauthError === 'access_denied') return 'The sign-in was cancelled or refused.';
  }
  if (error instanceof TypeError) return UNREACHABLE;
  if (error instanceof DOMException && error.name === 'TimeoutError') return TOO_SLOW;
  return 'Something went wrong.';
}
