import {
  decodeJsonReply,
  decodeText,
  DISCOVERY_PATH,
  parseUrl,
  routeOf,
} from '../../protocol/index.js';
import type { Connection } from './connection.js';
import { publicAddress } from './headers.js';
import { collect } from './whole-reply.js';

const KEEP_FOUND_MS = 300_000;
/** Short, because a provider that is being deployed may answer 404 for a moment. */
const KEEP_MISSING_MS = 1000;

/**
 * Finds the route of the provider's keys in its discovery document, which is looked for in each
 * folder above the authorize endpoint, the nearest first.
 */
export function createKeysLookup(
  publicUrl: URL,
  authorizePath: string,
  upstream: Connection,
): () => Promise<string | undefined> {
  const headers = publicAddress(publicUrl);
  let lookup: Promise<string | undefined> | undefined;
  let known: string | undefined;
  let expiresAt = 0;

  async function lookUp(): Promise<string | undefined> {
    const segments = authorizePath.split('/');
    let outage = false;
    for (let depth = segments.length - 1; depth > 0; depth--) {
      const path = segments.slice(0, depth).join('/') + DISCOVERY_PATH;
      const response = await collect(upstream, { path, method: 'GET', headers });
      const fields = decodeJsonReply(decodeText(response.body));
      const keysUrl = parseUrl(fields?.jwks_uri);
      if (keysUrl) known = routeOf(keysUrl.pathname);
      outage ||= response.status >= 500;
      if (keysUrl || response.status === 504) break;
    }
    // What an outage hid is looked for again by the next request.
    expiresAt = outage && !known ? 0 : Date.now() + (known ? KEEP_FOUND_MS : KEEP_MISSING_MS);
    return known;
  }

  return () => {
    if (!lookup || Date.now() >= expiresAt) {
      expiresAt = Infinity;
      lookup = lookUp();
    }
    return lookup;
  };
}
