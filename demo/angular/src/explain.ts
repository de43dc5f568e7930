import { HttpErrorResponse } from '@angular/common/http';
import { SilentTokenError, type SilentTokenErrorCode } from 'silent-token';

const WORDS: Partial<Record<SilentTokenErrorCode, string>> = {
  network_error: 'The server could not be reached.',
  timeout: 'The server took too long to answer.',
  popup_blocked: 'Allow popups for this site, and try again.',
};

/** Words a failure for the user. An error's own message is meant for the developer. */
export function explain(error: unknown): string {
  let words: string | undefined;
  if (error instanceof SilentTokenError)
    words =
      error.oauthError === 'access_denied'
        ? 'The sign-in was cancelled or refused.'
        : WORDS[error.code];
  else if (error instanceof HttpErrorResponse && error.status === 0)
    words = error.error?.name === 'TimeoutError' ? WORDS.timeout : WORDS.network_error;
  return words ?? 'Something went wrong.';
}
