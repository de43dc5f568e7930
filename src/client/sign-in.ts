import { ORIGIN_PARAM, randomValue, RETURN_URL_PARAM, s256 } from '../protocol/index.js';
import { oneOf, type Config } from './config.js';
import { requirePage } from './environment.js';
import { failWithOAuthError } from './http.js';
import { handoffUrl, obtainAfterSignIn } from './handoff.js';
import { awaitPopup, openPopup, type SignInResult } from './popup.js';
import type { Provider } from './provider.js';
import { buildQuery, withParams } from './query.js';
import { leaveForSignIn, takeRedirectResult } from './redirect.js';
import type { Sessions } from './sessions.js';
import { runTask } from './tasks.js';
import type { Client, Session } from './types.js';

/** Both ways of signing in. */
export interface SignIn {
  signIn: Client['signIn'];
  /** Finishes a sign-in by redirect. Returns a promise for as long as that is under way. */
  resume: () => Promise<unknown> | undefined;
}

export function createSignIn(
  config: Config,
  provider: Provider,
  { start, tasks }: Sessions,
  onSignedIn: () => void,
): SignIn {
  const owner = `${config.authority} ${config.clientId}`;
  let popup: Window | undefined;
  let popupSignIn: Promise<Session> | undefined;
  let resumed = false;
  let resuming: Promise<unknown> | undefined;
  let redirectFailure: Error | undefined;

  function finish(query: string, result: SignInResult): Promise<Session> {
    onSignedIn();
    return start(query, obtainAfterSignIn(config, provider, result));
  }

  function resume(): Promise<unknown> | undefined {
    const result = !resumed && takeRedirectResult(owner);
    resumed = true;
    if (result) {
      resuming = finish(buildQuery(config), result);
      void resuming
        .catch((error: Error) => (redirectFailure = error))
        .then(() => (resuming = undefined));
    }
    return resuming;
  }

  const signIn: Client['signIn'] = async (options = {}) => {
    const origin = requirePage();
    const query = buildQuery(config, options);
    const redirect = oneOf('display', options.display, ['popup', 'redirect']) === 'redirect';
    const state = randomValue();
    const verifier = randomValue();
    const startUrl = (returnUrl?: string): Promise<string> =>
      runTask(
        async (signal) =>
          withParams(await handoffUrl(provider, signal), query, {
            state,
            code_challenge: await s256(verifier),
            [ORIGIN_PARAM]: origin,
            [RETURN_URL_PARAM]: returnUrl,
          }),
        config.timeoutMs,
        tasks,
      );

    if (redirect) {
      // A page that signs in whenever it loads signed out would otherwise go round for ever.
      if (resume()) return resuming as Promise<Session>;
      if (redirectFailure && !navigator.userActivation?.isActive) throw redirectFailure;
      const { hash, href } = location;
      const url = await startUrl(options.returnUrl ?? href.split('#')[0]);
      return leaveForSignIn(url, { owner, state, verifier, hash: options.returnUrl ? '' : hash });
    }

    if (popup && popupSignIn) {
      popup.focus();
      return popupSignIn;
    }
    const opened = (popup = openPopup());
    // No deadline: the user takes as long as the login takes.
    const waiting = async (signal: AbortSignal): Promise<Session> => {
      const result = await awaitPopup(opened, await startUrl(), state, signal);
      opened.close();
      // A refused login leaves the state as it was.
      if (result.error) failWithOAuthError(result);
      signal.throwIfAborted();
      return finish(query, { ...result, verifier });
    };
    return (popupSignIn = runTask(waiting, 0, tasks).finally(() => {
      opened.close();
      popup = undefined;
    }));
  };

  return { signIn, resume };
}
