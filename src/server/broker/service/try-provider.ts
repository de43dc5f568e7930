import { randomValue } from '../../../protocol/index.js';
import { NO_OBSERVER } from '../../shared/index.js';
import { NO_ACCESS } from '../config/access.js';
import { readClientAuth } from '../config/client-auth.js';
import { readProviderSettings, type ProviderSettings } from '../config/provider-settings.js';
import type { FileConfig } from '../config/schema.js';
import { readSettings } from '../config/settings.js';
import { whyUnsupported } from '../identity/provider/failures.js';
import { hasLogout } from '../identity/provider/logout-url.js';
import { createProvider, type Provider } from '../identity/provider/provider.js';
import { baseLoginParams, findLoginFault } from '../identity/provider/registration.js';
import { misconfigured, Outage } from '../support/outage.js';
import { scopesIn } from '../support/text.js';

const OPEN_TO_ALL =
  /^https:\/\/(accounts\.google\.com|login\.microsoftonline\.com\/(common|organizations|consumers)\/)/i;

/** Throws if the provider refuses the client's credentials. A made-up code gets no further than that. */
async function tryCode(provider: Provider): Promise<void> {
  const state = randomValue();
  const iss = (await provider.discover()).client.serverMetadata().issuer;
  const callback = new URLSearchParams({ code: randomValue(), state, iss });
  await provider.redeem({
    query: callback.toString(),
    state,
    verifier: randomValue(),
    asked: NO_ACCESS,
    wanted: NO_ACCESS,
  });
}

/** Some providers look at the code first. Then a wrong secret gets the same answer as the right one. */
async function refusesWrongSecret(settings: ProviderSettings): Promise<boolean> {
  const { provider } = settings;
  const clientAuth = readClientAuth(
    provider.clientAuthentication === 'private_key_jwt'
      ? { ...provider, clientAuthentication: 'client_secret_post' }
      : provider,
    randomValue(),
  );
  return tryCode(createProvider({ ...settings, clientAuth }, NO_OBSERVER)).then(
    () => false,
    (error: unknown) => error instanceof Outage && !!error.details.isMisconfigured,
  );
}

/** Throws the first fault in a login: with the operator's scopes, and then with each of the clients'. */
async function tryLogins(
  { clients }: FileConfig,
  settings: ProviderSettings,
  provider: Provider,
): Promise<void> {
  const params = baseLoginParams(settings);
  const base = scopesIn(params.get('scope'));
  for (const scope of [
    undefined,
    ...[...settings.listedScopes].filter((one) => !base.includes(one)),
  ]) {
    params.set('scope', [...base, scope].join(' ').trim());
    const fault = await findLoginFault(settings, provider, params);
    if (fault && scope) {
      const [clientId] =
        Object.entries(clients).find(([, { scopes }]) =>
          scopes.flatMap(scopesIn).includes(scope),
        ) ?? [];
      throw misconfigured(
        `The provider refuses the scope ${scope} of clients.${clientId}. If it is your own API's, list it in apis. If it stands for a claim, use the client's claims.`,
      );
    }
    if (fault) throw fault;
  }
}

async function warnOfRefreshTokens(
  { provider: config, session }: ProviderSettings,
  provider: Provider,
): Promise<string | undefined> {
  if (session.outlastTokens) return;
  const metadata = (await provider.discover()).client.serverMetadata();
  const effect = "Without one, a session ends with the provider's first tokens.";
  if (metadata.grant_types_supported?.includes('refresh_token') === false)
    return `The provider's discovery does not list the refresh_token grant. ${effect}`;
  if (!scopesIn(config.scope).includes('offline_access') && !config.params.access_type)
    return `Could not tell whether a login gets a refresh token: most providers need offline_access in provider.scope. ${effect}`;
}

/**
 * Tries the provider's discovery, the login's registration and the client secret, with no user.
 * Gives warnings. Throws an `Outage`, which is a fault if the config is to blame.
 */
export async function tryProvider(config: FileConfig): Promise<string[]> {
  const settings = readProviderSettings(readSettings(config, {}), config.provider);
  const unsupported = whyUnsupported(settings);
  if (unsupported) throw misconfigured(unsupported);
  const provider = createProvider(settings, NO_OBSERVER);
  await tryLogins(config, settings, provider);
  await tryCode(provider);

  const unregistered = await findLoginFault(
    settings,
    provider,
    baseLoginParams(settings),
    `${provider.callbackUrl}-unregistered`,
  );
  return [
    OPEN_TO_ALL.test(config.provider.issuer) &&
      !Object.keys(config.provider.requireClaims).length &&
      'Anybody in the world can log in at this provider. Set provider.requireClaims unless you want that.',
    !unregistered &&
      `Could not tell whether ${provider.callbackUrl} and the scopes are registered: the provider does not plainly refuse a wrong redirect URI either.`,
    !(await refusesWrongSecret(settings)) &&
      'Could not tell whether the client secret is right: the provider does not refuse a wrong one before it has a real code.',
    await warnOfRefreshTokens(settings, provider),
    !(await hasLogout(settings, provider)) &&
      "The provider's discovery has no end_session_endpoint, so a sign-out everywhere leaves the user logged in there, and the next person in that browser can sign in as them. Set provider.logoutUrl if the provider has a logout.",
  ].filter((warning) => typeof warning === 'string');
}
