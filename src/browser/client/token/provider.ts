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
import { accept, member, send } from '../http.js';
import { sharedLoad, type SharedLoad } from './shared-load.js';

/** What the client knows of the provider, loaded on first use. */
export interface Provider {
  /** Discovery's members, or those that the options stand in for. */
  metadata: (signal: AbortSignal) => Promise<Fields>;
  /** Discovery's members, whatever the options. */
  discover: SharedLoad<Fields>;
  keys: SharedLoad<JWK[]>;
}

/** An endpoint from the metadata, held to the same rule as one from the options. */
export function endpoint(metadata: Fields, name: string): string {
  return (
    parseSecureUrl(member(metadata, name))?.href ??
    fail('invalid_response', `The provider's ${name} is not an https URL.`)
  );
}

export function createProvider(config: Config): Provider {
  const { authority, issuer, jwks, jwksUri } = config;

  const discover = sharedLoad(async (signal) => {
    const fields = accept(await send(authority + DISCOVERY_PATH, signal));
    const discovered = member(fields, 'issuer');
    // OpenID Connect Discovery 4.3
    if (withoutFinalSlash(discovered) !== withoutFinalSlash(issuer)) {
      fail(
        'invalid_config',
        `The provider's issuer is ${discovered}, not ${issuer}. If that is right, set the option issuer.`,
      );
    }
    // Checked here so that a broken document is not kept.
    endpoint(fields, 'jwks_uri');
    endpoint(fields, 'authorization_endpoint');
    return fields;
  });

  async function metadata(signal: AbortSignal): Promise<Fields> {
    const known: Fields =
      jwks || jwksUri
        ? {
            issuer,
            jwks_uri: jwksUri,
            authorization_endpoint: `${authority}/connect/authorize`,
            token_endpoint: `${authority}/connect/token`,
          }
        : await discover(signal);
    return {
      ...known,
      authorization_endpoint: config.authorizationEndpoint ?? known.authorization_endpoint,
      token_endpoint: config.tokenEndpoint ?? known.token_endpoint,
    };
  }

  const keys = sharedLoad<JWK[]>(async (signal, stale) => {
    let set: unknown = jwks;
    if (!jwks || (stale && jwksUri)) {
      const url = endpoint(await metadata(signal), 'jwks_uri');
      // After a rotation the HTTP cache may still hold the old keys.
      set = accept(await send(url, signal, { cache: stale ? 'reload' : 'default' }));
    }
    if (!isKeySet(set)) fail('invalid_response', "The provider's key set is malformed.");
    // Copied, because jose freezes the keys that it is given.
    const copies: JWK[] = structuredClone(set.keys);
    for (const key of copies) {
      // WebCrypto refuses a public key that also lists `sign`.
      if (Array.isArray(key.key_ops) && key.key_ops.includes('verify')) key.key_ops = ['verify'];
    }
    return copies;
  });

  return { metadata, discover, keys };
}
