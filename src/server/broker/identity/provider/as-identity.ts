import { loginFailure, note, type Call, type Log, type Observer } from '../../../shared/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { isOutageError } from '../../support/outage.js';
import type { Identity, LoginFailure } from '../identity.js';
import { providerSaid } from './failures.js';
import { verifyLogoutToken } from './logout-token.js';
import { logoutTakesHint, providerLogoutUrl } from './logout-url.js';
import { createProvider } from './provider.js';
import { adviceOn, adviceOnRefusedCode, createRegistrationCheck } from './registration.js';

function failureIn(settings: ProviderSettings, warn: Log, call: Call): LoginFailure | undefined {
  const query = new URLSearchParams(call.query);
  const given = query.get('error');
  if (!given) return;
  const result = loginFailure(given);
  const description = query.get('error_description');
  const advice = adviceOn(result.error, description);
  const refused = `The provider refused the login with ${result.error}.`;
  const said = providerSaid(settings, description);
  const reason = [refused, advice, said].filter(Boolean).join(' ');
  if (advice || said) warn(reason);
  note(call, { reason, fault: advice || isOutageError(result.error) ? 'provider' : undefined });
  return { result: advice ? { ...result, error_description: `${refused} ${advice}` } : result };
}

/** Knows users by an OpenID provider. */
export function createProviderIdentity(
  settings: ProviderSettings,
  observer: Observer,
  warn: Log,
): Identity {
  const provider = createProvider(settings, observer);
  return {
    ...provider,
    routes: {},
    isAskedAtEverySignIn: false,
    prepare: provider.discover,
    checkRegistration: createRegistrationCheck(settings, provider),
    failureIn: (callback) => failureIn(settings, warn, callback),
    async redeem({ call, ...login }) {
      const answer = await provider.redeem({ ...login, query: call.query });
      return 'refusal' in answer
        ? { ...answer, advice: adviceOnRefusedCode(settings, provider.callbackUrl, answer.refusal) }
        : answer;
    },
    // A request to the broker does not carry the provider's cookies.
    isCurrent: () => Promise.resolve(true),
    logoutUrl: (idToken, returns) => providerLogoutUrl(settings, provider, idToken, returns),
    logoutTakesHint: () => logoutTakesHint(settings, provider),
    readLogoutToken: (token) => verifyLogoutToken(settings, provider, token),
  };
}
