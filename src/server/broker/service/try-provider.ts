import { NO_OBSERVER } from '../../shared/index.js';
import { randomValue } from '../../../protocol/index.js';
import type { BrokerConfig } from '../config.js';
import { createProvider } from '../provider/index.js';
import { findRegistrationFault } from '../provider/registration.js';
import { readSettings } from '../settings.js';

const OPEN_TO_ALL =
  /^https:\/\/(accounts\.google\.com|login\.microsoftonline\.com\/(common|organizations|consumers)\/)/i;

/**
 * Tries the provider's discovery, the login's registration and the client secret, with no user.
 * Gives warnings. Throws an `Outage`, which is a fault if the config is to blame.
 */
export async function tryProvider(config: BrokerConfig): Promise<string[]> {
  const settings = readSettings(config, {});
  const provider = createProvider(settings, NO_OBSERVER);
  const warnings = [];
  if (
    OPEN_TO_ALL.test(config.provider.issuer) &&
    !Object.keys(config.provider.requireClaims).length
  ) {
    warnings.push(
      'Anybody in the world can log in at this provider. Set provider.requireClaims unless you want that.',
    );
  }
  const fault = await findRegistrationFault(settings, provider);
  if (fault) throw fault;
  // The client is authenticated first, so a code that is made up shows whether its secret is right.
  const state = randomValue();
  const iss = (await provider.discover()).client.serverMetadata().issuer;
  const callback = new URLSearchParams({ code: randomValue(), state, iss });
  await provider.redeem(callback.toString(), state, randomValue(), []);
  return warnings;
}
