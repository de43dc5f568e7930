import QuickLRU from 'quick-lru';
import type { Decrypted, Cipher } from './cipher.js';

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

/**
 * Decrypting is the largest cost of a token request, after signing. The caller still gets the encrypted
 * value afresh each time, so no change to it can come late. Between `maxSize` entries and twice as
 * many are kept, of values no longer than `maxLength`.
 */
export function createDecryptedCache<Claims>(
  cipher: Cipher<Claims>,
  { maxSize, maxLength }: { maxSize: number; maxLength: number },
): DecryptedCache<Claims> {
  // As JSON, so that no two requests share an object.
  const entries = new QuickLRU<string, { digest?: string; json: string }>({ maxSize });

  return {
    async decrypt(encrypted, { key, digest }) {
      const entry = entries.get(key);
      if (entry && entry.digest === digest) return JSON.parse(entry.json) as Decrypted<Claims>;
      const decrypted = await cipher.decrypt(encrypted);
      if (typeof decrypted === 'object' && decrypted.claims.exp && encrypted.length <= maxLength) {
        const maxAge = decrypted.claims.exp * 1000 - Date.now();
        entries.set(key, { digest, json: JSON.stringify(decrypted) }, { maxAge });
      }
      return decrypted;
    },
    forget: (key) => void entries.delete(key),
  };
}
