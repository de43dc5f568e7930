import type { Observer } from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import type { Identity } from '../identity.js';
import { verifyLogoutToken } from './logout-token.js';
import { logoutTakesHint, providerLogoutUrl } from './logout-url.js';
import { createProvider } from './provider.js';
import { createRegistrationCheck } from './registration.js';

/** Knows users by an OpenID provider. */
export function createProviderIdentity(settings: Settings, observer: Observer): Identity {
  const provider = createProvider(settings, observer);
  return {
    ...provider,
    prepare: provider.discover,
    checkRegistration: createRegistrationCheck(settings, provider),
    logoutUrl: (idToken, returns) => providerLogoutUrl(settings, provider, idToken, returns),
    logoutTakesHint: () => logoutTakesHint(settings, provider),
    readLogoutToken: (token) => verifyLogoutToken(settings, provider, token),
  };
}
