import type { ClientAuth } from 'openid-client';
import { readSecret } from '../../config/index.js';
import { readClientAuth } from './client-auth.js';
import type { ProviderConfig } from './schema.js';
import type { Settings } from './settings.js';

/** The settings of a broker that has an OpenID provider. */
export interface ProviderSettings extends Settings {
  provider: ProviderConfig;
  clientAuth: ClientAuth;
  /** Only so that it can be kept out of the log. */
  clientSecret?: string;
}

export function readProviderSettings(
  settings: Settings,
  provider: ProviderConfig,
  clientSecret = readSecret('SILENT_TOKEN_CLIENT_SECRET'),
): ProviderSettings {
  const clientAuth = readClientAuth(provider, clientSecret);
  return { ...settings, provider, clientAuth, clientSecret: clientSecret?.trim() };
}
