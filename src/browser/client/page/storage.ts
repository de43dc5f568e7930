/** A record is how a page tells the next one something, when it may have no time left to act. */
export interface StoredRecord {
  read: () => string | undefined;
  write: (text: string) => void;
  remove: () => void;
}

/**
 * Only localStorage is both written before the call returns and shared with other tabs. Where it is
 * missing, blocked or full, the record stays in memory, and serves this page alone.
 */
export function storedRecord(name: string): StoredRecord {
  const key = `silent-token ${name}`;
  let inMemory: string | undefined;

  return {
    read() {
      try {
        return inMemory ?? window.localStorage.getItem(key) ?? undefined;
      } catch {
        return undefined;
      }
    },
    write(text) {
      try {
        window.localStorage.setItem(key, text);
        inMemory = undefined;
      } catch {
        inMemory = text;
      }
    },
    remove() {
      inMemory = undefined;
      try {
        window.localStorage.removeItem(key);
      } catch {
        // Nothing can have been stored.
      }
    },
  };
}
