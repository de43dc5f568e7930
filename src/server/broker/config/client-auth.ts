import { createPrivateKey, type JsonWebKey } from 'node:crypto';
import { importJWK, type JWK } from 'jose';
import { ClientSecretJwt, ClientSecretPost, PrivateKeyJwt, type ClientAuth } from 'openid-client';
import { parseObject } from '../../../protocol/index.js';
import { refuseOption } from '../../shared/index.js';
import type { ProviderConfig } from './schema.js';

/**
 * The form encoding of RFC 6749 2.3.1, for only those characters that would not survive its decoding.
 * Some providers, such as IdentityServer3, decode nothing, and so refuse a `-` that is sent as `%2D`.
 */
function escapeCredential(text: string): string {
  return text.replace(/[%+&:]|[^ -~]+/g, encodeURIComponent).replaceAll(' ', '+');
}

function basicAuthentication(secret: string): ClientAuth {
  return (_server, client, _body, headers) => {
    const credentials = [client.client_id, secret].map(escapeCredential).join(':');
    headers.set('authorization', `Basic ${btoa(credentials)}`);
  };
}

const BY_SECRET = {
  client_secret_post: ClientSecretPost,
  client_secret_basic: basicAuthentication,
  client_secret_jwt: ClientSecretJwt,
};

const BY_CURVE: Record<string, string> = {
  'P-256': 'ES256',
  'P-384': 'ES384',
  'P-521': 'ES512',
  Ed25519: 'Ed25519',
};

function readPrivateKey(text: string): JWK {
  const given = parseObject(text);
  try {
    const key = createPrivateKey(given ? { key: given as JsonWebKey, format: 'jwk' } : text);
    return { ...key.export({ format: 'jwk' }), kid: given?.kid, alg: given?.alg } as JWK;
  } catch {
    refuseOption('clientSecret', 'a private key, in PEM or as a JWK, for private_key_jwt');
  }
}

export function readClientAuth(
  { clientAuthentication }: ProviderConfig,
  clientSecret: unknown,
): ClientAuth {
  const secret =
    (typeof clientSecret === 'string' && clientSecret.trim()) ||
    refuseOption('clientSecret', 'the secret that the provider gave for provider.clientId');
  if (clientAuthentication !== 'private_key_jwt') return BY_SECRET[clientAuthentication](secret);

  const jwk = readPrivateKey(secret);
  let key: Promise<CryptoKey | Uint8Array> | undefined;
  // openid-client awaits this, though its type does not say so.
  // eslint-disable-next-line @typescript-eslint/no-misused-promises
  return async (...args) => {
    key ??= importJWK(jwk, jwk.alg ?? BY_CURVE[jwk.crv ?? ''] ?? 'RS256');
    return PrivateKeyJwt({ key: (await key) as CryptoKey, kid: jwk.kid })(...args);
  };
}
