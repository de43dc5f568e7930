import { LOGIN_SECONDS } from '../../../protocol/index.js';
import { cancelledError, SilentTokenError } from '../errors.js';
import { listen } from '../page/environment.js';
import type { Parts } from '../parts.js';
import { sleep, untilAborted } from '../tasks.js';
import { failWithOAuthError } from '../transport/http.js';
import { findReturnPage, NoSignInError } from '../transport/sign-in-endpoint.js';
import type { Session } from '../types.js';
import { asksForTheSame, type Attempt } from './attempt.js';
import { finishSignIn } from './finish.js';
import { addPendingPopup, removePendingPopup } from './pending-popups.js';
import { failWhenClosed, PopupMayBeCutOffError } from './popup-closing.js';
import { closePopup, navigateAndAwaitResult, openEmptyPopup } from './popup-window.js';
import { prepareStartUrl } from './start-url.js';

/** If a popup stays open for this long, the page checks that the server has a sign-in endpoint at all. */
const QUICK_POPUP_MS = 500;

interface PopupSignIn {
  attempt: Attempt;
  popup: Window;
  /** Aborting it closes the popup, and ends all waiting for its result. */
  controller: AbortController;
}

export function createPopupSignIn(parts: Parts): (attempt: Attempt) => Promise<Session> {
  let latest: (PopupSignIn & { session: Promise<Session> }) | undefined;

  return (attempt) => {
    if (latest && !latest.popup.closed && asksForTheSame(latest.attempt, attempt)) {
      latest.popup.focus();
      return latest.session;
    }
    const popup = openEmptyPopup();
    // A client has one popup at a time, so the new one takes the place of any earlier one.
    latest?.controller.abort(cancelledError());
    parts.store.dispatch({ type: 'sign-in-began' });

    const signIn = { attempt, popup, controller: parts.tasks.createController() };
    latest = { ...signIn, session: runPopupSignIn(parts, signIn) };
    return latest.session;
  };
}

async function runPopupSignIn(parts: Parts, signIn: PopupSignIn): Promise<Session> {
  const { attempt, popup, controller } = signIn;
  const { signal } = controller;
  watchUntilAborted(parts, signIn);

  const hasReturnPage = (): Promise<boolean> => askIfSiteHasReturnPage(parts);

  try {
    if (parts.server.transport.looksLikeIdentityServer3()) await failIfServerHasNoSignIn(parts);
    const url = await untilAborted(prepareStartUrl(parts, attempt), signal);
    return await Promise.race([
      visitAndFinish(parts, signIn, url),
      failWhenClosed(popup, hasReturnPage, signal),
    ]);
  } catch (error) {
    // If the popup can still answer, the wait for it goes on, and the state shows the outcome.
    if (!(error instanceof PopupMayBeCutOffError)) controller.abort(cancelledError());
    throw error;
  }
}

async function visitAndFinish(
  parts: Parts,
  { attempt, popup, controller }: PopupSignIn,
  url: string,
): Promise<Session> {
  const arriving = navigateAndAwaitResult(popup, url, attempt.state, controller.signal);
  if (parts.server.transport.looksLikeIdentityServer3() === undefined) {
    sleep(QUICK_POPUP_MS, controller.signal)
      .then(() => failIfServerHasNoSignIn(parts))
      .catch((error) => controller.abort(error));
  }
  const result = await untilAborted(arriving, controller.signal);
  closePopupAndStopWaiting(controller);
  // A refused login leaves the state and the tokens as they were.
  if (result.error) failWithOAuthError(result);
  return finishSignIn(parts, attempt, result);
}

/** Whatever waits for the popup listens to this signal, so a success aborts it too. */
function closePopupAndStopWaiting(controller: AbortController): void {
  controller.abort();
}

/** Ends a login that takes too long, stores the attempt if the page leaves, and tidies up at the end. */
function watchUntilAborted(parts: Parts, { attempt, popup, controller }: PopupSignIn): void {
  const { signal } = controller;
  const deadline = setTimeout(
    () => controller.abort(new SilentTokenError('timeout', 'The login took over an hour.')),
    LOGIN_SECONDS * 1000,
  );
  const stopListening = listen(globalThis, 'pagehide', () =>
    addPendingPopup({ ...attempt, owner: parts.config.clientKey }),
  );

  signal.addEventListener('abort', () => {
    clearTimeout(deadline);
    stopListening();
    // The attempt is in storage if this page has left, and the Back button has restored it.
    removePendingPopup(attempt.state);
    closePopup(popup);
  });
}

/** The page cannot see the 404 that its popup would show, so it tries the endpoint itself. */
async function failIfServerHasNoSignIn({ server, tasks }: Parts): Promise<void> {
  await tasks.run((signal) => findReturnPage(server, '', signal)).catch(throwIfNoSignIn);
}

/** It asks twice, since one lost request must not end a login that is still going on. */
async function askIfSiteHasReturnPage({ server, tasks }: Parts): Promise<boolean> {
  const ask = (): Promise<string | undefined> =>
    tasks.run((signal) => findReturnPage(server, '', signal)).catch(throwIfNoSignIn);
  return !!((await ask()) ?? (await ask()));
}

/** Any other failure may be a passing one, and must not stop a popup that works. */
function throwIfNoSignIn(error: unknown): undefined {
  if (error instanceof NoSignInError) throw error;
}
