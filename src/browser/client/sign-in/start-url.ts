import { ORIGIN_PARAM, RETURN_URL_PARAM, s256, VERSION_PARAM } from '../../../protocol/index.js';
import { uiLocalesOf } from '../config.js';
import { withParams } from '../exchange/query.js';
import { requirePageOrigin } from '../page/environment.js';
import type { Parts } from '../parts.js';
import { ignore } from '../tasks.js';
import { signInEndpointOf } from '../transport/sign-in-endpoint.js';
import type { Attempt } from './attempt.js';

/** Gives the URL at which the login starts, as soon as it is safe to go there. */
export function prepareStartUrl(
  { config, server, tasks, signOutDelivery }: Parts,
  { query, state, verifier, prompt }: Attempt,
  returnPage?: string,
): Promise<string> {
  return tasks.run(async (signal) => {
    // A sign-out that reached the server later would revoke this sign-in's ticket.
    signOutDelivery.resendIfPending();
    await signOutDelivery.waitForServer().catch(ignore);

    const endpoint = await signInEndpointOf(server, signal);
    const inLanguage = withParams(endpoint, { ui_locales: uiLocalesOf(config) });
    return withParams(withParams(inLanguage, query), {
      state,
      prompt,
      code_challenge: await s256(verifier),
      [ORIGIN_PARAM]: requirePageOrigin(),
      [RETURN_URL_PARAM]: returnPage,
      [VERSION_PARAM]: '2',
    });
  });
}
