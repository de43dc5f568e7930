import { LOGIN_SECONDS } from '../../../protocol/index.js';
import { SilentTokenError } from '../errors.js';
import { failWithOAuthError } from '../http.js';
import { cancelled, untilAborted, type Tasks } from '../tasks.js';
import type { Session } from '../types.js';
import { swapOrphan } from './orphans.js';
import { awaitClosing, awaitResult, openPopup } from './popup.js';
import type { Attempt, Steps } from './result.js';

export function createPopupSignIn(
  { startUrl, landingFor, finish }: Steps,
  owner: string,
  tasks: Tasks,
): (attempt: Attempt) => Promise<Session> {
  let popup: Window | undefined;
  let controller: AbortController | undefined;
  let session: Promise<Session>;

  async function visit(attempt: Attempt, opened: Window, own: AbortController): Promise<Session> {
    const { signal } = own;
    const deadline = setTimeout(
      () => own.abort(new SilentTokenError('timeout', 'The login took over an hour.')),
      LOGIN_SECONDS * 1000,
    );
    const handOn = (): void => void swapOrphan(attempt.state, { ...attempt, owner });
    globalThis.addEventListener('pagehide', handOn, { signal });
    tasks.add(own);
    signal.addEventListener('abort', () => {
      clearTimeout(deadline);
      tasks.delete(own);
      // Back may have restored this page since it handed the attempt on.
      swapOrphan(attempt.state);
      try {
        opened.close();
      } catch {
        // It shows a landing that has a `var close`, and closes itself.
      }
    });

    let landing: unknown;
    try {
      const url = await untilAborted(startUrl(attempt), signal);
      const finishing = untilAborted(awaitResult(opened, url, attempt.state, signal), signal).then(
        (result) => {
          own.abort();
          // A refused login leaves the state as it was.
          if (result.error) failWithOAuthError(result);
          return finish(attempt, result);
        },
      );
      return await Promise.race([
        finishing,
        awaitClosing(opened, async () => (landing = await landingFor('')), signal),
      ]);
    } finally {
      // With a landing, a popup that only seemed closed can still sign the user in, through the state.
      if (!landing) own.abort(cancelled());
    }
  }

  return (attempt) => {
    if (popup && !popup.closed) {
      popup.focus();
    } else {
      popup = openPopup();
      // A popup that was cut off may still be out there. The new one takes its place.
      controller?.abort(cancelled());
      session = visit(attempt, popup, (controller = new AbortController()));
    }
    return session;
  };
}
