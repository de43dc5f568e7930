import type { ClientAuth } from 'openid-client';
import { parseSecureUrl, parseUrl } from '../../../protocol/index.js';
import { readSecret } from '../../config/index.js';
import { refuseOption } from '../../shared/index.js';
import { readClientAuth } from './client-auth.js';
import { checkLoginParams } from './login-params.js';
import type { ProviderConfig } from './schema.js';
import type { Settings } from './settings.js';

/** The settings of a broker that has an OpenID provider. */
export interface ProviderSettings extends Settings {
  provider: ProviderConfig;
  clientAuth: ClientAuth;
  /** Only so that it can be kept out of the log. */
  clientSecret?: string;
}

export function checkProvider(provider: ProviderConfig): ProviderConfig {
  const { issuer, logoutUrl, upstream } = provider;
  const url = parseSecureUrl(issuer);
  if (!url || url.search || url.hash || url.pathname.includes('/.well-known/')) {
    refuseOption(
      'provider.issuer',
      "the provider's https issuer, without /.well-known/... (http only on localhost)",
    );
  }
  checkLoginParams(provider);
  if (logoutUrl !== undefined && !parseSecureUrl(logoutUrl))
    refuseOption('provider.logoutUrl', 'an https URL');
  if (upstream !== undefined && !/^https?:\/\/[^/@]+\/$/.test(parseUrl(upstream)?.href ?? ''))
    refuseOption('provider.upstream', 'an origin such as "http://keycloak:8080", with no path');
  return provider;
}

export function readProviderSettings(
  settings: Settings,
  provider: ProviderConfig,
  clientSecret = readSecret('SILENT_TOKEN_CLIENT_SECRET'),
): ProviderSettings {
  const clientAuth = readClientAuth(provider, clientSecret);
  return { ...settings, provider, clientAuth, clientSecret: clientSecret?.trim() };
}
