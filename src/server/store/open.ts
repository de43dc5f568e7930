import { type CustomStore, openCustomStore } from './custom.js';
import { openFolderStore } from './folder/store.js';
import { parsePostgresUrl } from './postgres/address.js';
import { openPostgresStore } from './postgres/store.js';
import { parseRedisUrl } from './redis/address.js';
import { openRedisStore } from './redis/store.js';
import { withSizeLimit } from './size.js';
import { type Store, StoreError } from './types.js';

type Log = (message: string) => void;

/** Reads a location, and gives what opens it. */
function openerOf(location: string | CustomStore): (log: Log) => Store | Promise<Store> {
  if (typeof location !== 'string') return () => openCustomStore(location);
  const text = location.trim();
  if (/^rediss?(\+sentinel|\+cluster)?:/i.test(text)) {
    const address = parseRedisUrl(text);
    return (log) => openRedisStore(address, log);
  }
  if (/^postgres(ql)?:/i.test(text)) {
    const address = parsePostgresUrl(text);
    return (log) => openPostgresStore(address, log);
  }
  // The location is not quoted: a mistyped URL still holds its password.
  if (text === '' || text.includes('://') || /(^|[\s;,])password\s*=/i.test(text)) {
    throw new StoreError(
      'The store must be a folder, or a URL that begins with postgres://, redis://, redis+sentinel:// or redis+cluster://. For Redis over TLS, write rediss.',
    );
  }
  return (log) => openFolderStore(text, log);
}

/** Throws a `StoreError` for what can be neither a folder nor a store's URL. It opens nothing. */
export function checkLocation(location: string | CustomStore): void {
  openerOf(location);
}

/**
 * Opens a folder, a URL or a user's object. Rejects with a `StoreError` where the operator must
 * change something; a database that is down is not such a case.
 */
export async function openStore(location: string | CustomStore, log: Log): Promise<Store> {
  return withSizeLimit(await openerOf(location)(log));
}
