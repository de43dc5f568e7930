import { withoutFinalSlash } from '../../../protocol/index.js';
import { readSecret } from '../../config/index.js';
import {
  readSecrets,
  readServer,
  refuseOption,
  type Server,
  type Subject,
} from '../../shared/index.js';
import { scopesIn } from '../support/text.js';
import { readApis, type Apis } from './apis.js';
import { belongsToProtocol } from './claim-names.js';
import { checkLogin } from './login.js';
import type { BrokerOptions } from './options.js';
import { checkProvider } from './provider.js';
import { USUAL_SCOPE, type BrokerConfig, type ProviderConfig } from './schema.js';

/** What every part may know of whoever logs users in. How to reach a provider is not part of it. */
type LoginRules = Omit<ProviderConfig, 'clientAuthentication' | 'pkce' | 'logoutUrl' | 'upstream'>;

/** The broker's options, checked. */
export interface Settings
  extends
    Omit<Server, 'pagesFor'>,
    Pick<BrokerConfig, 'session' | 'signing' | 'deviceKey'>,
    Pick<BrokerOptions, 'addClaims'> {
  /** `publicUrl`, with no final slash. */
  issuer: string;
  log: (message: string, subject?: Subject) => void;
  provider: LoginRules;
  /** Whether there are access tokens to be had beside those for `apis`. */
  hasProviderTokens: boolean;
  apis: Apis;
  /** The provider's resources and scopes that some client may ask for. */
  resources: Set<string>;
  listedScopes: Set<string>;
  /** The provider's claims that the config names, beside those of scopes. */
  listedClaims: Set<string>;
  claimPaths: Map<string, string[]>;
  secrets: string[];
}

function readLoginRules({ provider, login }: BrokerConfig, issuer: string): LoginRules {
  if (provider && login)
    throw new TypeError(
      'Give either provider or login, and not both. A broker has one way to know its users.',
    );
  if (provider) return checkProvider(provider);
  if (!login)
    throw new TypeError(
      'provider is missing. Give either provider, for an OpenID provider, or login, for your own login.',
    );
  checkLogin(login, new URL(issuer).origin);
  // The store's records are named by the first two.
  const names = { issuer, clientId: 'login' };
  const nothingAdded = { params: {}, passParams: [], claims: {}, requireClaims: {} };
  return { ...names, ...nothingAdded, scope: USUAL_SCOPE, grants: 'shared', revoke: false };
}

function readClaimPaths({ claims }: LoginRules): Settings['claimPaths'] {
  return new Map(
    Object.entries(claims).map(([given, source]) => {
      const [name, path] = [given.trim(), [source].flat()];
      if (belongsToProtocol(name))
        refuseOption('provider.claims', `without ${name}, which belongs to the protocol`);
      if (!path.length || path.includes(''))
        refuseOption(`provider.claims.${name}`, "a claim's name, or a path of names");
      return [name, path];
    }),
  );
}

/** The options that a config file cannot hold. */
export type CodeOptions = Pick<BrokerOptions, 'secret' | 'clientSecret' | 'addClaims'> &
  Partial<Pick<Settings, 'log'>> &
  Pick<NonNullable<BrokerOptions['clientLookup']>, 'find'>;

export function readSettings(
  config: BrokerConfig,
  { secret, log, addClaims }: CodeOptions,
): Settings {
  const { publicUrl, session, signing, deviceKey, timeoutMs } = config;
  const { origin } = readServer({ publicUrl });
  const base = withoutFinalSlash(new URL(publicUrl).pathname);
  const provider = readLoginRules(config, origin + base);
  if (addClaims !== undefined && typeof addClaims !== 'function')
    refuseOption('addClaims', 'a function');
  const secrets = readSecrets(secret ?? readSecret('SILENT_TOKEN_SECRET'));
  const apis = readApis(config);
  const claimPaths = readClaimPaths(provider);
  const all = Object.values(config.clients);
  const ofProvider = all.flatMap(({ resources }) => resources).filter((one) => !apis.find(one));
  if (config.login && ofProvider.length)
    throw new TypeError(
      `A client's resources has ${ofProvider[0]}, so apis must list it. With login, there are no other access tokens.`,
    );
  // A client from the lookup may have any of these, and the consent page names the user by them.
  const forCustomers =
    config.clientLookup || all.some(({ consent }) => consent) ? scopesIn(provider.scope) : [];
  const claimNames = [
    ...Object.keys(provider.requireClaims),
    ...[...all, ...Object.values(config.apis)].flatMap(({ claims }) => claims),
  ];
  return {
    ...readServer({
      publicUrl: origin,
      authorizePath: `${base}/connect/authorize`,
      timeoutMs,
      log,
    }),
    provider,
    session,
    signing,
    deviceKey,
    addClaims,
    apis,
    claimPaths,
    issuer: origin + base,
    hasProviderTokens: !config.login,
    resources: new Set(ofProvider),
    listedScopes: new Set(
      [
        ...all.flatMap(({ scopes }) => ['openid', ...scopes.flatMap(scopesIn)]),
        ...forCustomers,
      ].filter((one) => !apis.scopes.has(one)),
    ),
    listedClaims: new Set(
      [...claimNames, ...claimPaths.keys()].map((name) => claimPaths.get(name)?.[0] ?? name),
    ),
    secrets,
  };
}
