import { join } from 'node:path';
import { startServer } from '../support/server-process.js';

/** The package is a development dependency, so the lock file pins it. */
export function start(sites) {
  const clients = sites.localize(new URL('clients.json', import.meta.url));
  return startServer(
    process.execPath,
    [join(import.meta.dirname, 'server.js'), sites.id, clients],
    {
      listening: /Listening on port (\d+)\./,
    },
  );
}
