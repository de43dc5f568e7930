import type { Config } from './config.js';
import { requirePage } from './environment.js';
import { postToHandoff } from './handoff.js';
import { endpoint, type Provider } from './provider.js';
import { withParams } from './query.js';
import { runTask } from './tasks.js';
import type { SignOutOptions } from './types.js';

/** Deletes the hand-off cookie and, if asked, leaves for the provider's sign-out page. */
export async function endSession(
  config: Config,
  provider: Provider,
  { everywhere, returnUrl }: SignOutOptions,
  handedOff: boolean,
  idToken?: string,
): Promise<void> {
  requirePage();
  try {
    await runTask(
      (signal) => postToHandoff(config, provider, { action: 'sign-out' }, signal),
      config.timeoutMs,
    );
  } catch (error) {
    // A server with no hand-off fails here too, and then there is no cookie to delete.
    if (handedOff) throw error;
  }
  if (everywhere) {
    // OpenID Connect RP-Initiated Logout 2
    const metadata = await runTask(provider.discover, config.timeoutMs);
    location.assign(
      withParams(endpoint(metadata, 'end_session_endpoint'), '', {
        client_id: config.clientId,
        id_token_hint: idToken,
        post_logout_redirect_uri: returnUrl,
      }),
    );
  }
}
