import {
  decodeJsonReply,
  decodeText,
  DISCOVERY_PATH,
  isKeySet,
  parseUrl,
  signInPathOf,
  type Fields,
} from '../../../protocol/index.js';
import {
  readBody,
  refuse,
  type Call,
  type Describe,
  type Site,
  type Upstream,
} from '../../shared/index.js';
import { addressHeaders } from './address.js';

const MAX_DOCUMENT_BYTES = 2 ** 20;
const KEEP_FOUND_MS = 300_000;
/** Short, because a provider that is being deployed may answer 404 for a moment. */
const KEEP_MISSING_MS = 1000;

/** The provider's discovery document, and the path that it lies under. */
export interface Discovered {
  base: string;
  metadata: Fields;
  keysUrl: URL;
}

async function getJson(
  site: Site,
  call: Call,
  upstream: Upstream,
  path: string,
  query = '',
): Promise<[status: number, Fields?]> {
  const headers = addressHeaders(call);
  const { status, body } = await upstream({
    method: 'GET',
    base: site.origin,
    path,
    query,
    headers,
    body: null,
  });
  const bytes = await readBody(body, MAX_DOCUMENT_BYTES);
  return [status, bytes && decodeJsonReply(decodeText(bytes))];
}

/** Keeps what `load` finds for a while, and the last find through an outage. */
function kept<T>(
  load: (call: Call, upstream: Upstream) => Promise<T | 'outage' | undefined>,
): (call: Call, upstream: Upstream) => Promise<T | undefined> {
  let loading: Promise<T | undefined> | undefined;
  let known: T | undefined;
  let expiresAt = 0;
  return (call, upstream) => {
    if (!loading || Date.now() >= expiresAt) {
      expiresAt = Infinity;
      loading = load(call, upstream)
        .catch(() => 'outage' as const)
        .then((found) => {
          if (found && found !== 'outage') {
            expiresAt = Date.now() + KEEP_FOUND_MS;
            return (known = found);
          }
          // What an outage hid is looked for again by the next request.
          expiresAt = Date.now() + (found === 'outage' && !known ? 0 : KEEP_MISSING_MS);
          return known;
        });
    }
    return loading;
  };
}

/** Looks for discovery in each folder above the authorize endpoint, the nearest first. */
export function createDiscovery(
  site: Site,
): (call: Call, upstream: Upstream) => Promise<Discovered | undefined> {
  return kept<Discovered>(async (call, upstream) => {
    const segments = site.authorizePath.split('/');
    let outage = false;
    for (let depth = segments.length - 1; depth > 0; depth--) {
      const base = segments.slice(0, depth).join('/');
      const [status, metadata] = await getJson(site, call, upstream, base + DISCOVERY_PATH);
      const keysUrl = parseUrl(metadata?.jwks_uri);
      if (metadata && keysUrl) return { base, metadata, keysUrl };
      outage ||= status >= 500;
      if (status === 504) break;
    }
    return outage ? 'outage' : undefined;
  });
}

/** What `embed.js` tells its client of the provider. */
export function describeProvider(site: Site): Describe {
  const discover = createDiscovery(site);
  const describe = kept<Fields>(async (call, upstream) => {
    const found = await discover(call, upstream);
    if (!found) return 'outage';
    const { base, metadata, keysUrl } = found;
    const [, keys] =
      keysUrl.origin === site.origin
        ? await getJson(site, call, upstream, keysUrl.pathname, keysUrl.search.slice(1))
        : [];
    const types = metadata.response_types_supported;
    return {
      authority: site.origin + base,
      scriptUrl: `${site.origin}${signInPathOf(site.authorizePath)}/embed.js`,
      issuer: metadata.issuer,
      authorizationEndpoint: site.origin + (site.jsonPath ?? site.authorizePath),
      tokenEndpoint: metadata.token_endpoint,
      jwksUri: keysUrl.href,
      jwks: isKeySet(keys) ? { keys: keys.keys } : undefined,
      responseType: Array.isArray(types) && !types.includes('id_token') ? 'code' : undefined,
    };
  });
  return async (call, upstream) => {
    const options = await describe(call, upstream);
    return options
      ? { options }
      : refuse(
          502,
          'temporarily_unavailable',
          "The provider's discovery document was not found in any folder above authorizePath.",
        );
  };
}
