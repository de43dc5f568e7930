import type { SilentTokenError } from '../errors.js';
import { updateShared } from '../page/shared.js';
import { closeThisWindow } from '../page/windows.js';
import type { Parts } from '../parts.js';
import type { Session } from '../types.js';
import type { Attempt, SignInResult } from './attempt.js';
import { finishSignIn } from './finish.js';
import {
  clearRedirect,
  markRedirectTried,
  readRedirect,
  type RedirectRecord,
} from './redirect-record.js';
import { takeResultFromAddress } from './return-page.js';

interface ResumedSignIn {
  attempt: Attempt;
  session: Promise<Session>;
}

/** This finishes a sign-in that an earlier page began, when the user has come back to this one. */
export interface RedirectResumer {
  /** The first call looks for such a sign-in. Every call gives it, for as long as it is under way. */
  resume: () => ResumedSignIn | undefined;
}

export function createRedirectResumer(parts: Parts): RedirectResumer {
  const { config, store, events, tokens } = parts;
  let hasLooked = false;
  let underWay: ResumedSignIn | undefined;

  function lookForOwnResult(): void {
    const isForThisPage = takeResultFromAddress();
    // That has run the host's router, which may have called this client and so got here first.
    if (hasLooked) return;
    hasLooked = true;
    const record = isForThisPage ? readRedirect() : undefined;
    if (record?.owner === config.clientKey && record.result)
      finish(record as RedirectRecord, record.result);
  }

  function finish(record: RedirectRecord, result: SignInResult): void {
    markRedirectTried();
    const session = finishSignIn(parts, record, result);
    underWay = { attempt: record, session };

    const ended = session
      .then(() => {
        clearRedirect();
        // This window is a popup whose own page has left, so it has no further use.
        if (result.popup) closeThisWindow();
      })
      .catch((error: SilentTokenError) => {
        store.dispatch({ type: 'redirect-failed', error });
        events.emit({ type: 'sign-in-failed', error });
        // A user who has cancelled a change of account is still signed in as before.
        if (result.error && store.hasSubscribers()) tokens.refreshState();
      })
      .then(() => (underWay = undefined));
    const earlierClientKeys = record.before ?? [];
    updateShared({ arrival: { clientKey: config.clientKey, earlierClientKeys, ended } });
  }

  return {
    resume() {
      if (!hasLooked && !store.getFacts().isDisposed) lookForOwnResult();
      return underWay;
    },
  };
}
