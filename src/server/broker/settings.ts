import type { ClientAuth } from 'openid-client';
import { readSecret } from '../config/index.js';
import { readSecrets, readSite, refuseOption, type Site } from '../shared/index.js';
import { isProtocolParam, parseSecureUrl, withoutFinalSlash } from '../../protocol/index.js';
import type { BrokerConfig } from './config.js';
import type { BrokerOptions } from './options.js';
import { readClientAuth } from './provider/client-auth.js';

/** What one client may ask for. */
export interface Allowance {
  scopes: Set<string>;
  resources: Set<string>;
}

/** The broker's options, checked. */
export interface Settings extends Site, Pick<BrokerConfig, 'provider' | 'session' | 'deviceKey'> {
  /** `publicUrl`, with no final slash. */
  issuer: string;
  allowances: Map<string, Allowance>;
  /** Every resource that some client may name. */
  resources: Set<string>;
  secrets: string[];
  clientAuth: ClientAuth;
}

export function scopesIn(text: string | null | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

function checkProvider({ issuer, params, logoutUrl }: BrokerConfig['provider']): void {
  const url = parseSecureUrl(issuer);
  if (!url || url.search || url.hash || url.pathname.includes('/.well-known/')) {
    refuseOption(
      'provider.issuer',
      "the provider's https issuer, without /.well-known/... (http only on localhost)",
    );
  }
  const reserved = Object.keys(params).find((name) => name !== 'prompt' && isProtocolParam(name));
  if (reserved) refuseOption('provider.params', `without ${reserved}, which the broker sets`);
  if (logoutUrl !== undefined && !parseSecureUrl(logoutUrl))
    refuseOption('provider.logoutUrl', 'an https URL');
}

export function readSettings(
  config: BrokerConfig,
  { secret, clientSecret, log }: Pick<BrokerOptions, 'secret' | 'clientSecret' | 'log'>,
): Settings {
  const { publicUrl, clients, provider, session, deviceKey, timeoutMs } = config;
  const { origin } = readSite({ publicUrl, clients });
  const base = withoutFinalSlash(new URL(publicUrl).pathname);
  checkProvider(provider);
  const allowances = Object.entries(clients).map(([id, client]): [string, Allowance] => [
    id.trim(),
    {
      scopes: new Set(['openid', ...client.scopes.flatMap(scopesIn)]),
      resources: new Set(client.resources),
    },
  ]);
  return {
    ...readSite({
      publicUrl: origin,
      authorizePath: `${base}/connect/authorize`,
      clients,
      timeoutMs,
      log,
    }),
    ...{ provider, session, deviceKey },
    issuer: origin + base,
    allowances: new Map(allowances),
    resources: new Set(Object.values(clients).flatMap(({ resources }) => resources)),
    secrets: readSecrets(secret ?? readSecret('SILENT_TOKEN_SECRET')),
    clientAuth: readClientAuth(provider, clientSecret ?? readSecret('SILENT_TOKEN_CLIENT_SECRET')),
  };
}
