// A sign-in has four steps, and a popup and a redirect differ only in the second and the third:
//   1. The page makes an attempt (attempt.ts), and the URL at which the login starts (start-url.ts).
//   2. The user goes to that URL and logs in (popup.ts or redirect.ts).
//   3. The result comes back with a ticket, as a message or through a return page (return-page.ts).
//   4. The page redeems the ticket, and asks for a token (finish.ts).

import { readChoice } from '../config.js';
import { cancelledError, type SilentTokenError } from '../errors.js';
import { warnOfMisspeltOptions } from '../misspelt-options.js';
import { requirePageOrigin } from '../page/environment.js';
import type { Parts } from '../parts.js';
import { failIfSigningOutEverywhere } from '../sign-out/everywhere.js';
import type { Client, Session, SignInOptions } from '../types.js';
import { createAttempt } from './attempt.js';
import { createPopupSignIn } from './popup.js';
import { createRedirectSignIn } from './redirect.js';
import { createRedirectResumer } from './resume-redirect.js';

export interface SignIn {
  signIn: Client['signIn'];
  /** Finishes the redirect that led to this page. It gives a promise while that is under way. */
  resumeRedirect: () => Promise<Session> | undefined;
}

export function createSignIn(parts: Parts): SignIn {
  const { config, store, events } = parts;
  const resumer = createRedirectResumer(parts);
  const signInByPopup = createPopupSignIn(parts);
  const signInByRedirect = createRedirectSignIn(parts, resumer);

  /** Nothing is awaited before the popup opens, or the browser would block it. */
  async function signIn(options: SignInOptions = {}): Promise<Session> {
    if (store.getFacts().isDisposed) throw cancelledError();
    requirePageOrigin();
    warnOfMisspeltOptions(options, 'signIn');
    const attempt = createAttempt(config, options);
    const display = readChoice('display', options.display ?? 'popup', ['popup', 'redirect']);
    failIfSigningOutEverywhere(display);

    if (display === 'popup') return signInByPopup(attempt);
    return signInByRedirect(attempt, options.returnUrl ?? location.href);
  }

  return {
    signIn: (options) =>
      signIn(options).catch((error: SilentTokenError) => {
        events.emit({ type: 'sign-in-failed', error });
        throw error;
      }),
    resumeRedirect: () => resumer.resume()?.session,
  };
}
