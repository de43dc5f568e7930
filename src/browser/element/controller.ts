import { ignore, internalsOf, type GivenClient } from '../bindings/index.js';
import type { SilentTokenError } from '../client/index.js';
import { runAction, type Action } from './actions.js';
import type { Appearance } from './view.js';

/** The controller decides what a button shows for its client, and what a click does. */
export interface Controller {
  getAppearance: () => Appearance;
  /** `isRepeat` is true for the later clicks of a double click. */
  click: (isRepeat: boolean) => void;
  stop: () => void;
}

/** Asks for a token at once, and calls `onChange` whenever there may be something else to show. */
export function createController(client: GivenClient, onChange: () => void): Controller {
  let running: { action: Action } | undefined;
  let failure: { action: Action; error: SilentTokenError } | undefined;
  let isAskingForToken = false;
  let shownRedirectFailure: SilentTokenError | undefined;

  function onStateChange(): void {
    const { claims, error } = client.getState();
    const redirectFailure = error?.cause as SilentTokenError | undefined;
    const isNews = redirectFailure && redirectFailure !== shownRedirectFailure;
    if (claims) {
      failure = undefined;
    } else if (isNews && redirectFailure.code !== 'cancelled') {
      failure = { action: 'sign-in', error: redirectFailure };
      shownRedirectFailure = redirectFailure;
    }
    onChange();
  }

  /** The client sends a failed sign-out again by itself, as when the browser is back online. */
  function onSignOutConfirmed(): void {
    if (failure?.action === 'sign-out') failure = undefined;
    onChange();
  }

  async function askForToken(): Promise<void> {
    isAskingForToken = true;
    // A failure shows in the client's state.
    await client.getSession().catch(ignore);
    isAskingForToken = false;
    onStateChange();
  }

  async function run(action: Action): Promise<void> {
    const thisRun = { action };
    running = thisRun;
    failure = undefined;
    try {
      await runAction(action, client);
    } catch (caught) {
      const error = caught as SilentTokenError;
      if (running === thisRun && error.code !== 'cancelled') failure = { action, error };
    }
    if (running === thisRun) running = undefined;
    onChange();
  }

  function getAppearance(): Appearance {
    const { status, claims, error, cookiesBlocked } = client.getState();
    if (failure) return { state: 'error', error: failure.error };
    if (claims) return { state: 'signed-in', claims };
    if (running) return { state: running.action === 'sign-in' ? 'signing-in' : 'loading' };
    if (status === 'signed-out') return { state: cookiesBlocked ? 'continue' : 'sign-in' };
    if (status === 'error' && !isAskingForToken) return { state: 'error', error };
    return { state: 'loading' };
  }

  function tryAgain(error?: SilentTokenError): Promise<void> {
    if (failure) return run(failure.action);
    // The server wants a login, and the device key cannot be read, so only a sign-in helps.
    if (error?.oauthError === 'login_required') return run('sign-in');
    return askForToken();
  }

  function click(isRepeat: boolean): void {
    const { state, error } = getAppearance();
    // A repeated click would hit the button's next meaning. During a sign-in it only raises the popup.
    if (state === 'loading' || (isRepeat && state !== 'signing-in')) return;
    if (state === 'error') void tryAgain(error);
    else void run(state === 'signed-in' ? 'sign-out' : 'sign-in');
    onChange();
  }

  const unsubscribe = client.subscribe(({ status }) => {
    // The client is idle again after `clear()`.
    if (status === 'idle') queueMicrotask(() => void askForToken());
    onStateChange();
  });
  const stopListening = internalsOf(client)?.onEvent(({ type }) => {
    if (type === 'sign-out-confirmed') onSignOutConfirmed();
  });
  void askForToken();

  return {
    getAppearance,
    click,
    stop() {
      unsubscribe();
      stopListening?.();
    },
  };
}
