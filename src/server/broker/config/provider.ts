import { parseSecureUrl, parseUrl } from '../../../protocol/index.js';
import { refuseOption } from '../../shared/index.js';
import { checkLoginParams } from './login-params.js';
import type { ProviderConfig } from './schema.js';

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
