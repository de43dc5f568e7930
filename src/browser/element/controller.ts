import type { Client, SilentTokenError } from '../client/index.js';
import type { Shown } from './view.js';

/** One client, as a button works it. */
export interface Controller {
  shown: () => Shown;
  /** `repeated` is for the later clicks of a double click. */
  click: (repeated: boolean) => void;
  stop: () => void;
}

/** After a click on Sign out, Sign in does not take its place sooner than this. */
const DOUBLE_CLICK_MS = 500;

async function signIn(client: Client): Promise<unknown> {
  try {
    return await client.signIn();
  } catch (error) {
    if ((error as SilentTokenError).code !== 'popup_blocked') throw error;
    // Where there is no landing, or this is a frame, the blocked popup is the news.
    return client.signIn({ display: 'redirect' }).catch((second: SilentTokenError) => {
      throw /^(invalid_config|unsupported_environment)$/.test(second.code) ? error : second;
    });
  }
}

function signOut(client: Client): Promise<unknown> {
  return Promise.all([
    client.signOut({ remember: true }),
    new Promise((resolve) => setTimeout(resolve, DOUBLE_CLICK_MS)),
  ]);
}

/** Asks for a token at once, and calls `onChange` whenever there is something else to show. */
export function control(client: Client, onChange: () => void): Controller {
  let running: { action: typeof signIn } | undefined;
  let failure: { action: typeof signIn; error: SilentTokenError } | undefined;
  let asking = false;
  /** The last refused redirect that was shown, so that it is shown once. */
  let reported: SilentTokenError | undefined;

  function update(): void {
    const { claims, error } = client.getState();
    const cause = error?.cause as SilentTokenError | undefined;
    if (claims) failure = undefined;
    else if (cause && cause !== reported && cause.code !== 'cancelled')
      failure = { action: signIn, error: (reported = cause) };
    onChange();
  }

  function ask(): void {
    asking = true;
    // A failure shows in the state.
    const done = (): void => ((asking = false), update());
    client.getSession().then(done, done);
  }

  function run(action: typeof signIn): void {
    const mine = (running = { action });
    failure = undefined;
    action(client)
      .catch((error: SilentTokenError) => {
        if (running === mine && error.code !== 'cancelled') failure = { action, error };
      })
      .finally(() => {
        if (running === mine) running = undefined;
        onChange();
      });
  }

  function shown(): Shown {
    const { status, claims, error, cookiesBlocked } = client.getState();
    if (failure) return { state: 'error', error: failure.error };
    if (claims) return { state: 'signed-in', claims };
    if (running) return { state: running.action === signIn ? 'signing-in' : 'loading' };
    if (status === 'signed-out') return { state: cookiesBlocked ? 'continue' : 'sign-in' };
    return status === 'error' && !asking ? { state: 'error', error } : { state: 'loading' };
  }

  const stop = client.subscribe(({ status }) => {
    // After `clear()`.
    if (status === 'idle') queueMicrotask(ask);
    update();
  });
  ask();

  return {
    shown,
    stop,
    click(repeated) {
      const { state, error } = shown();
      if (state === 'loading' || (repeated && state !== 'signing-in')) return;
      if (state !== 'error') run(state === 'signed-in' ? signOut : signIn);
      else if (failure) run(failure.action);
      // The server wants a login, and only storage that does not answer could say otherwise.
      else if (error?.oauthError === 'login_required') run(signIn);
      else ask();
      onChange();
    },
  };
}
