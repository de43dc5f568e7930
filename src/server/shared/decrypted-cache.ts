import type { Cipher, Decrypted } from './cipher.js';
import { createSizedCache } from './sized-cache.js';

/** What the engine needs for a decrypted value beside its characters. */
const ENTRY_BYTES = 400;

interface Entry {
  digest?: string;
  /** As JSON, so that no two requests share an object. */
  json: string;
  /** When the value expires, in milliseconds since the epoch. */
  until: number;
}

/** What an entry is for: it is used only for a value with the same `key` and the same `digest`. */
interface Identity {
  key: string;
  /** A hash of the encrypted value, unless the key holds the value itself. */
  digest?: string;
}

/** Decrypts a value, unless it has done so lately. */
export interface DecryptedCache<Claims> {
  decrypt: (encrypted: string, identity: Identity) => ReturnType<Cipher<Claims>['decrypt']>;
  forget: (key: string) => void;
}

/** The engine stores a text with two bytes for each character as soon as one is not Latin-1. */
function bytesOf(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? 2 * text.length : text.length;
}

/**
 * Decrypting is the largest cost of a token request, after signing. The caller still gets the encrypted
 * value afresh each time, so no change to it can come late. No value over `maxLength` is kept.
 */
export function createDecryptedCache<Claims>(
  cipher: Cipher<Claims>,
  { maxBytes, maxLength }: { maxBytes: number; maxLength: number },
): DecryptedCache<Claims> {
  const entries = createSizedCache<Entry>(
    maxBytes,
    ({ json }, key) => ENTRY_BYTES + key.length + bytesOf(json),
  );

  return {
    async decrypt(encrypted, { key, digest }) {
      const entry = entries.get(key);
      if (entry && entry.digest === digest && Date.now() < entry.until)
        return JSON.parse(entry.json) as Decrypted<Claims>;
      const decrypted = await cipher.decrypt(encrypted);
      if (typeof decrypted === 'object' && decrypted.claims.exp && encrypted.length <= maxLength)
        entries.set(key, {
          digest,
          json: JSON.stringify(decrypted),
          until: decrypted.claims.exp * 1000,
        });
      return decrypted;
    },
    forget: entries.delete,
  };
}
