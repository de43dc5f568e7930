import { base64url } from 'jose';

/** 256 random bits in base64url: a nonce, a state or a PKCE verifier (RFC 7636 4.1). */
export function randomValue(): string {
  return base64url.encode(crypto.getRandomValues(new Uint8Array(32)));
}

async function digest(text: string, bits: number): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest(`SHA-${bits}`, new TextEncoder().encode(text)));
}

/** The S256 challenge of a verifier (RFC 7636 4.2). */
export async function s256(verifier: string): Promise<string> {
  return base64url.encode(await digest(verifier, 256));
}

/** The `at_hash` of an access token (OpenID Connect Core 3.1.3.6). Ed25519 uses SHA-512. */
export async function accessTokenHash(accessToken: string, alg: string): Promise<string> {
  const bits = +(/S(\d+)/.exec(alg)?.[1] ?? 512);
  return base64url.encode((await digest(accessToken, bits)).slice(0, bits / 16));
}
