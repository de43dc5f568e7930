import { createHash } from 'node:crypto';

/** SHA-256 in base64url. Node's own is several times as quick as WebCrypto's for short text. */
export function hash(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}
