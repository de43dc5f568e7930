import { createHmac, hash as digest } from 'node:crypto';

/** SHA-256 in base64url. Node's own is several times as quick as WebCrypto's for short text. */
export function hash(text: string): string {
  return digest('sha256', text, 'base64url');
}

/** HMAC-SHA-256 with the first of the broker's secrets. The text must begin with its purpose. */
export function keyedHash({ secrets }: { secrets: string[] }, text: string): Buffer {
  return createHmac('sha256', secrets[0] as string)
    .update(text)
    .digest();
}

/** An `at_hash` (OpenID Connect Core 3.1.3.6). Both of the broker's algorithms hash with SHA-256. */
export function accessTokenHash(accessToken: string): string {
  return digest('sha256', accessToken, 'buffer').toString('base64url', 0, 16);
}
