import {
  ORIGIN_PARAM,
  PROMPTS,
  randomValue,
  RETURN_URL_PARAM,
  s256,
  VERSION_PARAM,
} from '../../../protocol/index.js';
import { oneOf } from '../config.js';
import type { Context } from '../context.js';
import { requirePage } from '../environment.js';
import { fail, type SilentTokenError } from '../errors.js';
import { runTask, type Tasks } from '../tasks.js';
import { buildQuery, withParams } from '../token/query.js';
import type { Client, Session } from '../types.js';
import { createPopupSignIn } from './by-popup.js';
import { createRedirectSignIn } from './by-redirect.js';
import { languageQuery } from './language.js';
import { findLanding, signInUrl } from './post.js';
import type { Finish, Steps } from './result.js';
import type { SignOuts } from './sign-out.js';

/** Both ways of signing in. */
export interface SignIn {
  signIn: Client['signIn'];
  /** Finishes a sign-in by redirect. Returns a promise for as long as that is under way. */
  resume: () => Promise<Session> | undefined;
  /** Where a failed redirect is why nobody is signed in, adds that to a request's `login_required`. */
  withCause: <T>(request: Promise<T>) => Promise<T>;
}

export function createSignIn(
  context: Context,
  tasks: Tasks,
  signOuts: SignOuts,
  finish: Finish,
): SignIn {
  const { config, owner } = context;
  let cause: SilentTokenError | undefined;
  const steps: Steps = {
    finish,
    landingFor: (url) =>
      runTask((signal) => findLanding(context, url, signal), config.timeoutMs, tasks),
    startUrl: ({ query, state, verifier, prompt }, returnUrl) =>
      runTask(
        async (signal) => {
          // A sign-out that reached the server later would revoke this sign-in's ticket.
          signOuts.resend();
          await signOuts.latest?.catch(() => {});
          return withParams(await signInUrl(context, signal), `${languageQuery(config)}&${query}`, {
            state,
            prompt,
            code_challenge: await s256(verifier),
            [ORIGIN_PARAM]: requirePage(),
            [RETURN_URL_PARAM]: returnUrl,
            [VERSION_PARAM]: '2',
          });
        },
        config.timeoutMs,
        tasks,
      ),
  };
  const byPopup = createPopupSignIn(steps, owner, tasks);
  const [byRedirect, resume] = createRedirectSignIn(steps, owner, (error) => (cause = error));

  const signIn: Client['signIn'] = async (options = {}) => {
    requirePage();
    cause = undefined;
    const attempt = {
      query: buildQuery(config, options),
      prompt: options.prompt && oneOf('prompt', options.prompt, PROMPTS),
      state: randomValue(),
      verifier: randomValue(),
      startedAt: Date.now(),
    };
    return oneOf('display', options.display, ['popup', 'redirect']) === 'popup'
      ? byPopup(attempt)
      : (resume() ?? byRedirect(attempt, options.returnUrl ?? location.href));
  };

  const withCause: SignIn['withCause'] = (request) =>
    request.then(
      (granted) => ((cause = undefined), granted),
      (error: SilentTokenError) => {
        if (!cause || error.code !== 'login_required') throw error;
        const { oauthError = error.oauthError, message } = cause;
        fail(error.code, `The sign-in failed. ${message}`, { ...error, oauthError, cause });
      },
    );

  return { signIn, resume, withCause };
}
