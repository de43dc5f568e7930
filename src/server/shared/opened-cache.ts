import QuickLRU from 'quick-lru';
import type { Opened, Sealer } from './sealer.js';

/** What an entry is for: it is used only for a value with the same `key` and the same `digest`. */
interface Identity {
  key: string;
  /** A hash of the sealed value, unless the key holds the value itself. */
  digest?: string;
}

/** Opens sealed values, and decrypts one again only if it has not been opened lately. */
export interface OpenedCache<Claims> {
  open: (sealed: string, identity: Identity) => ReturnType<Sealer<Claims>['open']>;
  forget: (key: string) => void;
}

/**
 * Decrypting is the largest cost of a token request, after signing. The caller still gets the sealed
 * value afresh each time, so no change to it can come late. Between `maxSize` entries and twice as
 * many are kept, of values no longer than `maxLength`.
 */
export function createOpenedCache<Claims>(
  sealer: Sealer<Claims>,
  { maxSize, maxLength }: { maxSize: number; maxLength: number },
): OpenedCache<Claims> {
  // As JSON, so that no two requests share an object.
  const entries = new QuickLRU<string, { digest?: string; json: string }>({ maxSize });

  return {
    async open(sealed, { key, digest }) {
      const entry = entries.get(key);
      if (entry && entry.digest === digest) return JSON.parse(entry.json) as Opened<Claims>;
      const opened = await sealer.open(sealed);
      if (typeof opened === 'object' && opened.claims.exp && sealed.length <= maxLength) {
        const maxAge = opened.claims.exp * 1000 - Date.now();
        entries.set(key, { digest, json: JSON.stringify(opened) }, { maxAge });
      }
      return opened;
    },
    forget: (key) => void entries.delete(key),
  };
}
