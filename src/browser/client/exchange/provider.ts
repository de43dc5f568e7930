import type { JWK } from 'jose';
import {
  DISCOVERY_PATH,
  isKeySet,
  parseSecureUrl,
  withoutFinalSlash,
  type Fields,
} from '../../../protocol/index.js';
import type { Config } from '../config.js';
import { fail } from '../errors.js';
import { requireMember, requireSuccess, send } from '../transport/http.js';
import { sharedLoad, type SharedLoad } from './shared-load.js';

/** The provider's endpoints and keys are loaded when they are first needed. */
export interface Provider {
  /** Gives the discovery document, or the options that take its place. */
  metadata: (signal: AbortSignal) => Promise<Fields>;
  /** Gives the discovery document itself, whatever the options are. */
  discovery: SharedLoad<Fields>;
  keys: SharedLoad<JWK[]>;
}

export function createProvider(config: Config): Provider {
  const { authority, issuer, jwks, jwksUri } = config;
  const discovery = sharedLoad((signal) => fetchDiscovery(config, signal));
  const withoutDiscovery: Fields = {
    issuer,
    jwks_uri: jwksUri,
    authorization_endpoint: `${authority}/connect/authorize`,
    token_endpoint: `${authority}/connect/token`,
  };

  async function metadata(signal: AbortSignal): Promise<Fields> {
    const known = jwks || jwksUri ? withoutDiscovery : await discovery(signal);
    return {
      ...known,
      authorization_endpoint: config.authorizationEndpoint ?? known.authorization_endpoint,
      token_endpoint: config.tokenEndpoint ?? known.token_endpoint,
    };
  }

  const keys = sharedLoad(async (signal, isReload) => {
    // Keys from the options serve until they are outdated and there is a URL for newer ones.
    if (jwks && !(isReload && jwksUri)) return readKeySet(jwks);
    const url = requireEndpoint(await metadata(signal), 'jwks_uri');
    // After a rotation the HTTP cache may still hold the old keys.
    const reply = await send(config, url, signal, { cache: isReload ? 'reload' : 'default' });
    return readKeySet(requireSuccess(reply));
  });

  return { metadata, discovery, keys };
}

/** An endpoint from the metadata must be as secure as one from the options. */
export function requireEndpoint(metadata: Fields, name: string): string {
  const url = parseSecureUrl(requireMember(metadata, name));
  if (!url) fail('invalid_response', `The provider's ${name} is not an https URL.`);
  return url.href;
}

async function fetchDiscovery(config: Config, signal: AbortSignal): Promise<Fields> {
  const discovered = requireSuccess(await send(config, config.authority + DISCOVERY_PATH, signal));
  const issuer = requireMember(discovered, 'issuer');
  // The document must be that of the expected issuer (OpenID Connect Discovery 4.3).
  if (withoutFinalSlash(issuer) !== withoutFinalSlash(config.issuer)) {
    fail(
      'invalid_config',
      `The provider's issuer is ${issuer}, not ${config.issuer}. If that is right, set the option issuer.`,
    );
  }
  // The endpoints are checked here so that a broken document is not kept.
  requireEndpoint(discovered, 'jwks_uri');
  requireEndpoint(discovered, 'authorization_endpoint');
  return discovered;
}

function readKeySet(keySet: unknown): JWK[] {
  if (!isKeySet(keySet)) fail('invalid_response', "The provider's key set is malformed.");
  // The keys are copied, because jose freezes those that it is given.
  const keys: JWK[] = structuredClone(keySet.keys);
  for (const key of keys) {
    // WebCrypto refuses a public key that also lists `sign`.
    if (Array.isArray(key.key_ops) && key.key_ops.includes('verify')) key.key_ops = ['verify'];
  }
  return keys;
}
