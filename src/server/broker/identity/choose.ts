import type { Log, Observer } from '../../shared/index.js';
import type { BrokerLogin } from '../config/login.js';
import { readProviderSettings } from '../config/provider-settings.js';
import type { BrokerConfig } from '../config/schema.js';
import type { Settings } from '../config/settings.js';
import type { Identity } from './identity.js';
import { createLoginIdentity } from './login/as-identity.js';
import type { Parts } from './login/authorize.js';
import { createProviderIdentity } from './provider/as-identity.js';

interface Tools extends Pick<Parts, 'pageTo'> {
  observer: Observer;
  warn: Log;
  clientSecret?: string;
}

/** The identity that the config names. Its settings have shown that it names exactly one. */
export function createIdentity(
  settings: Settings,
  { provider, login }: BrokerConfig,
  { observer, warn, clientSecret, pageTo }: Tools,
): Identity {
  return provider
    ? createProviderIdentity(readProviderSettings(settings, provider, clientSecret), observer, warn)
    : createLoginIdentity({ settings, login: login as BrokerLogin, pageTo }, warn);
}
