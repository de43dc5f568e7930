import type { ClientAuth } from 'openid-client';
import {
  isProtocolParam,
  parseSecureUrl,
  parseUrl,
  withoutFinalSlash,
} from '../../../protocol/index.js';
import { readSecret } from '../../config/index.js';
import { readSecrets, readServer, refuseOption, type Server } from '../../shared/index.js';
import { scopesIn } from '../support/text.js';
import { readApis, type Apis } from './apis.js';
import { belongsToProtocol } from './claim-names.js';
import { readClientAuth } from './client-auth.js';
import type { BrokerOptions } from './options.js';
import type { BrokerConfig } from './schema.js';

/** The broker's options, checked. */
export interface Settings
  extends
    Omit<Server, 'pagesFor'>,
    Pick<BrokerConfig, 'provider' | 'session' | 'signing' | 'deviceKey'>,
    Pick<BrokerOptions, 'addClaims'> {
  /** `publicUrl`, with no final slash. */
  issuer: string;
  apis: Apis;
  /** The provider's resources and scopes that some client may ask for. */
  resources: Set<string>;
  listedScopes: Set<string>;
  /** The provider's claims that the config names, beside those of scopes. */
  listedClaims: Set<string>;
  claimPaths: Map<string, string[]>;
  secrets: string[];
  clientAuth: ClientAuth;
  /** Only so that it can be kept out of the log. */
  clientSecret?: string;
}

function checkProvider({ issuer, params, logoutUrl, upstream }: BrokerConfig['provider']): void {
  const url = parseSecureUrl(issuer);
  if (!url || url.search || url.hash || url.pathname.includes('/.well-known/')) {
    refuseOption(
      'provider.issuer',
      "the provider's https issuer, without /.well-known/... (http only on localhost)",
    );
  }
  const reserved = Object.keys(params).find((name) => name !== 'prompt' && isProtocolParam(name));
  if (reserved === 'response_mode')
    refuseOption(
      'provider.params',
      'without response_mode. A provider that needs form_post, such as Apple, is not supported',
    );
  if (reserved) refuseOption('provider.params', `without ${reserved}, which the broker sets`);
  if (logoutUrl !== undefined && !parseSecureUrl(logoutUrl))
    refuseOption('provider.logoutUrl', 'an https URL');
  if (upstream !== undefined && !/^https?:\/\/[^/@]+\/$/.test(parseUrl(upstream)?.href ?? ''))
    refuseOption('provider.upstream', 'an origin such as "http://keycloak:8080", with no path');
}

function readClaimPaths({ claims }: BrokerConfig['provider']): Settings['claimPaths'] {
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
export type CodeOptions = Pick<BrokerOptions, 'secret' | 'clientSecret' | 'log' | 'addClaims'> &
  Pick<NonNullable<BrokerOptions['clientLookup']>, 'find'>;

export function readSettings(
  config: BrokerConfig,
  { secret, clientSecret, log, addClaims }: CodeOptions,
): Settings {
  const { publicUrl, provider, session, signing, deviceKey, timeoutMs } = config;
  const { origin } = readServer({ publicUrl });
  const base = withoutFinalSlash(new URL(publicUrl).pathname);
  checkProvider(provider);
  if (addClaims !== undefined && typeof addClaims !== 'function')
    refuseOption('addClaims', 'a function');
  const secrets = readSecrets(secret ?? readSecret('SILENT_TOKEN_SECRET'));
  const givenSecret = clientSecret ?? readSecret('SILENT_TOKEN_CLIENT_SECRET');
  const apis = readApis(config);
  const claimPaths = readClaimPaths(provider);
  const all = Object.values(config.clients);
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
    resources: new Set(all.flatMap(({ resources }) => resources).filter((one) => !apis.find(one))),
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
    clientAuth: readClientAuth(provider, givenSecret),
    clientSecret: givenSecret?.trim(),
  };
}
