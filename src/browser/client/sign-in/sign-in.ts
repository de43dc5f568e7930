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
import { runTask, type Tasks } from '../tasks.js';
import { buildQuery, withParams } from '../token/query.js';
import type { Client, Session } from '../types.js';
import { createPopupSignIn } from './by-popup.js';
import { createRedirectSignIn } from './by-redirect.js';
import { findLanding, signInUrl } from './post.js';
import type { Finish, Steps } from './result.js';

/** Both ways of signing in. */
export interface SignIn {
  signIn: Client['signIn'];
  /** Finishes a sign-in by redirect. Returns a promise for as long as that is under way. */
  resume: () => Promise<Session> | undefined;
}

export function createSignIn(context: Context, tasks: Tasks, finish: Finish): SignIn {
  const { config, owner } = context;
  const steps: Steps = {
    finish,
    landingFor: (url) =>
      runTask((signal) => findLanding(context, url, signal), config.timeoutMs, tasks),
    startUrl: ({ query, state, verifier, prompt }, returnUrl) =>
      runTask(
        async (signal) =>
          withParams(await signInUrl(context, signal), query, {
            state,
            prompt,
            code_challenge: await s256(verifier),
            [ORIGIN_PARAM]: requirePage(),
            [RETURN_URL_PARAM]: returnUrl,
            [VERSION_PARAM]: '2',
          }),
        config.timeoutMs,
        tasks,
      ),
  };
  const byPopup = createPopupSignIn(steps, tasks);
  const [byRedirect, resume] = createRedirectSignIn(steps, owner);

  const signIn: Client['signIn'] = async (options = {}) => {
    requirePage();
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

  return { signIn, resume };
}
