import { demandsMoreThanSession } from '../../../protocol/index.js';
import type { SilentTokenError } from '../errors.js';

/** The code `login_required` also stands for missing consent, or a demand such as `max_age`. */
export function showsThatThereIsNoSession(error: SilentTokenError, query: string): boolean {
  // An empty 403 and a pending sign-out have our code, but no OAuth error.
  const reason = error.oauthError ?? error.code;
  return reason === 'login_required' && !demandsMoreThanSession(query);
}
