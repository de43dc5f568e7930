import { openFolderStore } from './folder/store.js';
import { parseRedisUrl } from './redis/address.js';
import { openRedisStore } from './redis/store.js';
import { type Store, StoreError } from './types.js';

const isRedis = (location: string): boolean => /^rediss?:/i.test(location);

/** Throws a `StoreError` for what can be neither a folder nor a Redis URL. It opens nothing. */
export function checkLocation(location: string): void {
  const trimmed = location.trim();
  if (isRedis(trimmed)) parseRedisUrl(trimmed);
  // The location is not quoted: a mistyped URL still holds its password.
  else if (trimmed === '' || trimmed.includes('://'))
    throw new StoreError('The store must be a folder, or a redis:// or rediss:// URL.');
}

/**
 * Opens a folder, or a `redis://` or `rediss://` URL. Rejects with a `StoreError` where the
 * operator must change something; a Redis that is down is not such a case.
 */
export async function openStore(location: string, log: (message: string) => void): Promise<Store> {
  checkLocation(location);
  const trimmed = location.trim();
  return isRedis(trimmed) ? openRedisStore(trimmed, log) : openFolderStore(trimmed, log);
}
