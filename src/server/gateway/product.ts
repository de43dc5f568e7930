import { pathOf, readCall } from '../adapters/index.js';
import { checkShape } from '../config/index.js';
import { createDiscovery, noteLifetimes, providerRoutes } from '../json-mode/index.js';
import { createRouter, listedOrigins, withCors, type Route } from '../shared/index.js';
import { routeOf } from '../../protocol/index.js';
import {
  serveRoute,
  type Handling,
  type Product,
  type Running,
  type Tools,
} from '../service/index.js';
import { GATEWAY_SCHEMA, type GatewayConfig } from './config.js';
import { connect } from './connection.js';
import { headersForUpstream, publicAddress } from './headers.js';
import { passThrough } from './pass-through.js';
import { readRealms } from './realms.js';
import { upstreamOver } from './upstream.js';

/** Serves our routes, and streams the rest straight upstream. */
function configure(config: GatewayConfig, tools: Tools): Running {
  const realms = readRealms(config, tools.log);
  const findRoute = createRouter(providerRoutes(realms));
  const annotate = noteLifetimes(...realms);
  const publicUrl = new URL(config.publicUrl);
  const address = publicAddress(publicUrl);
  const connection = connect(config, tools);
  const upstream = upstreamOver(connection);

  /** For each realm whose keys are at a path that only its discovery tells. */
  const keyFinders = realms
    .filter(({ jwksPath }) => !jwksPath)
    .map((realm) => ({ origins: listedOrigins(realm.clients), discover: createDiscovery(realm) }));

  function serve(handling: Handling, route?: Omit<Route, 'path'>): void {
    const call = route && readCall(handling.request, publicUrl.origin);
    if (route && call && route.when?.(call) !== false)
      serveRoute(handling, route.handle, call, upstream);
    else passThrough(connection, handling, annotate);
  }

  async function findKeysRoute(
    { request }: Handling,
    finders: typeof keyFinders,
  ): Promise<Omit<Route, 'path'> | undefined> {
    const call = readCall(request, publicUrl.origin);
    for (const { origins, discover } of finders) {
      const keysUrl = (await discover(call, upstream))?.keysUrl;
      if (keysUrl && routeOf(keysUrl.pathname) === routeOf(call.path))
        return { handle: withCors(origins) };
    }
  }

  return {
    drainMs: config.upstreamTimeoutMs * 2,
    handle(handling) {
      const { request } = handling;
      const {
        method,
        headers: { origin, authorization },
      } = request;
      request.rawHeaders = headersForUpstream(handling, address);
      const route = findRoute(pathOf(request.url ?? ''));
      const mayBeForKeys = !route && method === 'GET' && origin && !authorization;
      const finders = mayBeForKeys ? keyFinders.filter(({ origins }) => origins.has(origin)) : [];
      if (finders.length)
        void findKeysRoute(handling, finders).then((keysRoute) => serve(handling, keysRoute));
      else serve(handling, route);
    },
  };
}

export const GATEWAY: Product<GatewayConfig> = {
  readConfig: (parsed) => checkShape(GATEWAY_SCHEMA, parsed),
  configure,
  fixed: [],
};
