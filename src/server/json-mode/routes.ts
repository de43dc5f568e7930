import { asksForJson, DISCOVERY_PATH, routeOf, signInPathOf } from '../../protocol/index.js';
import {
  embed,
  encodingTokens,
  exchange,
  listedOrigins,
  readPathUnder,
  signIn,
  withCors,
  type Route,
} from '../shared/index.js';
import { begin, resume } from './handoff/login.js';
import { providerSource } from './handoff/present.js';
import { redeem, signOut } from './handoff/redeem.js';
import { readSettings, type SessionHandoffOptions, type Settings } from './handoff/settings.js';
import { describeProvider } from './upstream/discovery.js';

/** Options of `silentTokenServer`. */
export interface SilentTokenServerOptions extends SessionHandoffOptions {
  /** The path of the token endpoint; `/connect/token` by default. */
  tokenPath?: string;
  /** The path of the provider's keys, where that is not `.well-known/jwks`. */
  jwksPath?: string;
}

/** One issuer behind the server. */
export interface Realm extends Settings {
  tokenPath: string;
  jwksPath?: string;
}

export function readRealm(options: SilentTokenServerOptions): Realm {
  const settings = readSettings(options);
  const { publicUrl, tokenPath = '/connect/token', jwksPath } = options;
  return {
    ...settings,
    tokenPath: readPathUnder(publicUrl, 'tokenPath', tokenPath),
    jwksPath: jwksPath === undefined ? undefined : readPathUnder(publicUrl, 'jwksPath', jwksPath),
  };
}

export function jsonModeRoute(settings: Settings): Route {
  const { jsonPath, authorizePath } = settings;
  return {
    path: jsonPath ?? authorizePath,
    when: ({ query }) => jsonPath !== undefined || asksForJson(query),
    handle: exchange(settings, providerSource(settings)),
  };
}

export function signInRoutes(settings: Settings): Route[] {
  const { authorizePath, jsonPath = authorizePath } = settings;
  const handle = signIn(settings, {
    begin: (visit) => begin(settings, visit),
    resume: (visit) => resume(settings, visit),
    redeem: (request) => redeem(settings, request),
    signOut: (request) => signOut(settings, request),
  });
  // The client adds the suffix to whichever endpoint it was given.
  return [authorizePath, jsonPath].map((path) => ({ path: signInPathOf(path), handle }));
}

function isWellKnown(path: string): boolean {
  const route = routeOf(path);
  return route.endsWith(DISCOVERY_PATH) || /\/\.well-known\/(.+\/)?jwks(\.json)?$/.test(route);
}

/** The route table of a server that stands before a provider: the gateway, or the middleware. */
export function providerRoutes(realms: Realm[]): Route[] {
  /** Realms may share an endpoint, which then serves the origins of them all. */
  const originsAt = (shares: (realm: Realm) => boolean): Set<string> =>
    new Set(realms.filter(shares).flatMap(({ clients }) => [...listedOrigins(clients)]));

  const own = realms.flatMap((realm): Route[] => {
    const { authorizePath, tokenPath, jwksPath } = realm;
    return [
      jsonModeRoute(realm),
      ...signInRoutes(realm),
      {
        path: `${signInPathOf(authorizePath)}/embed.js`,
        handle: embed(realm, describeProvider(realm)),
      },
      {
        path: tokenPath,
        handle: withCors(
          originsAt((other) => other.tokenPath === tokenPath),
          encodingTokens(tokenPath),
        ),
      },
      ...(jwksPath
        ? [{ path: jwksPath, handle: withCors(originsAt((other) => other.jwksPath === jwksPath)) }]
        : []),
    ];
  });
  return [
    ...own,
    {
      path: isWellKnown,
      when: ({ method }) => method === 'GET',
      handle: withCors(originsAt(() => true)),
    },
  ];
}
