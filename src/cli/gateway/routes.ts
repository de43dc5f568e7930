import type { IncomingMessage, RequestListener } from 'node:http';
import type { Logger } from 'pino';
import {
  asksForJson,
  DISCOVERY_PATH,
  HANDOFF_SUFFIX,
  pathUnder,
  routeOf,
} from '../../protocol/index.js';
import { readPath, readSite } from '../../server/exchange/index.js';
import {
  endpointCors,
  jsonResponseMode,
  sessionHandoff,
  tokenEncoding,
  toNodeMiddleware,
  type Middleware,
} from '../../server/index.js';
import type { GatewayConfig } from './config.js';
import type { Connection } from './connection.js';
import { createJsonMode, queryOf } from './json-mode.js';
import { createKeysLookup } from './keys-path.js';
import { passThrough } from './pass-through.js';
import { fetchWhole } from './whole-reply.js';

/** Sends each request to the middleware that it concerns, and the rest straight upstream. */
export function createRouter(
  config: GatewayConfig,
  secret: string | undefined,
  upstream: Connection,
  log: Logger,
): RequestListener {
  const { clients, handoff } = config;
  const options = { ...config, log: (message: string) => log.warn(message) };
  const site = readSite(options);
  const pass: RequestListener = (request, response) => passThrough(upstream, request, response);
  const mount = (...middleware: Middleware[]): RequestListener => {
    const mounted = toNodeMiddleware(...middleware, (request) => fetchWhole(upstream, request));
    return (request, response) => mounted(request, response, () => pass(request, response));
  };

  const serveAuthorize = mount(
    sessionHandoff({ ...options, secret: handoff && secret }),
    jsonResponseMode(options),
  );
  const serveJson = createJsonMode(site, upstream, serveAuthorize);
  const publicUrl = new URL(config.publicUrl);
  const fullPath = (path: string): string =>
    new URL(pathUnder(publicUrl, path), publicUrl).pathname;
  const cors = endpointCors({ clients, paths: () => true });
  const serveWithCors = mount(cors);
  const tokenPath = fullPath(readPath('tokenPath', config.tokenPath));
  const serveToken = mount(cors, tokenEncoding({ tokenPath }));

  const authorizeRoute = routeOf(site.authorizePath);
  const jsonRoute = site.jsonPath && routeOf(site.jsonPath);
  const routes = new Map([
    [routeOf(tokenPath), serveToken],
    [authorizeRoute + HANDOFF_SUFFIX, serveAuthorize],
  ]);
  if (jsonRoute) routes.set(jsonRoute, serveJson).set(jsonRoute + HANDOFF_SUFFIX, serveAuthorize);
  if (config.jwksPath) routes.set(routeOf(fullPath(config.jwksPath)), serveWithCors);

  const lookUpKeys = createKeysLookup(publicUrl, site.authorizePath, upstream);
  const origins = new Set([...site.clients.values()].flatMap((client) => [...client.origins]));
  const mayBeForKeys = ({ method, headers }: IncomingMessage): boolean =>
    !config.jwksPath &&
    method === 'GET' &&
    origins.has(headers.origin ?? '') &&
    !headers.authorization;

  return (request, response) => {
    const { url = '' } = request;
    const [path = ''] = url.split('?', 1);
    const route = routeOf(path);
    const serve = routes.get(route);
    if (serve) return serve(request, response);

    if (route === authorizeRoute) {
      const inJsonMode = !jsonRoute && asksForJson(queryOf(url));
      (inJsonMode ? serveJson : pass)(request, response);
    } else if (request.method === 'GET' && isWellKnown(route)) {
      serveWithCors(request, response);
    } else if (mayBeForKeys(request)) {
      void lookUpKeys().then((keysRoute) =>
        (route === keysRoute ? serveWithCors : pass)(request, response),
      );
    } else {
      pass(request, response);
    }
  };
}

function isWellKnown(route: string): boolean {
  return route.endsWith(DISCOVERY_PATH) || /\/\.well-known\/(.+\/)?jwks(\.json)?$/.test(route);
}
