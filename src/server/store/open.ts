import { openFolderStore } from './folder/store.js';
import { openRedisStore } from './redis/store.js';
import { type Store, StoreError } from './types.js';

/**
 * Opens a folder, or a `redis://` or `rediss://` URL. Rejects with a `StoreError` where the
 * operator must change something; a Redis that is down is not such a case.
 */
export async function openStore(location: string, log: (message: string) => void): Promise<Store> {
  const trimmed = location.trim();
  if (/^rediss?:/i.test(trimmed)) return openRedisStore(trimmed, log);
  if (trimmed === '' || trimmed.includes('://')) {
    // The location is not quoted: a mistyped URL still holds its password.
    throw new StoreError('The store must be a folder, or a redis:// or rediss:// URL.');
  }
  return openFolderStore(trimmed, log);
}
