import { readOpened, type Cipher, type Opened } from './cipher.js';

/** A full cache is cut down to this share at once, because a `Map` is slow to find its oldest entry. */
const KEPT_SHARE = 0.9;
/** What the engine needs for a decrypted value beside its characters. */
const ENTRY_BYTES = 400;

/** Keeps the values that were used last. */
export interface SizedCache<Value> {
  get: (key: string) => Value | undefined;
  set: (key: string, value: Value) => void;
  delete: (key: string) => void;
}

/** The values together weigh `maxBytes` at most. `weigh` says how much memory one holds, with its key. */
export function createSizedCache<Value>(
  maxBytes: number,
  weigh: (value: Value, key: string) => number,
): SizedCache<Value> {
  // An entry has its own key, because an equal text from a request could keep that request alive.
  const entries = new Map<string, { key: string; value: Value; bytes: number }>();
  let total = 0;

  function remove(key: string): void {
    total -= entries.get(key)?.bytes ?? 0;
    entries.delete(key);
  }

  return {
    get(key) {
      const entry = entries.get(key);
      if (!entry) return;
      entries.delete(key);
      entries.set(entry.key, entry);
      return entry.value;
    },
    set(key, value) {
      remove(key);
      const bytes = weigh(value, key);
      entries.set(key, { key, value, bytes });
      total += bytes;
      if (total <= maxBytes) return;
      for (const oldest of entries.keys()) {
        if (total <= maxBytes * KEPT_SHARE) break;
        remove(oldest);
      }
    },
    delete: remove,
  };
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
 * value afresh each time, so no change to it can come late. The cache takes `maxSize` times
 * `maxLength` bytes at most, and keeps no value that is longer than `maxLength`.
 */
export function createDecryptedCache<Claims>(
  cipher: Cipher<Claims>,
  { maxSize, maxLength }: { maxSize: number; maxLength: number },
): DecryptedCache<Claims> {
  const entries = createSizedCache<{ digest?: string; opened: Opened }>(
    maxSize * maxLength,
    ({ opened }, key) => ENTRY_BYTES + key.length + bytesOf(opened.json),
  );

  return {
    async decrypt(encrypted, { key, digest }) {
      const entry = entries.get(key);
      if (entry && entry.digest === digest) return readOpened(entry.opened);
      const opened = await cipher.open(encrypted);
      if (!opened) return;
      if (encrypted.length <= maxLength) entries.set(key, { digest, opened });
      return readOpened(opened);
    },
    forget: entries.delete,
  };
}
