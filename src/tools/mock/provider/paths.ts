import { DISCOVERY_PATH, SIGN_IN_SUFFIX, routeOf } from '../../../protocol/index.js';

/** The mock's paths below its authority. */
export const PATHS = {
  discovery: DISCOVERY_PATH,
  keys: '/.well-known/jwks',
  authorize: '/connect/authorize',
  token: '/connect/token',
  handoff: `/connect/authorize${SIGN_IN_SUFFIX}`,
  embed: `/connect/authorize${SIGN_IN_SUFFIX}/embed.js`,
  endSession: '/connect/endsession',
  login: '/login',
} as const;

export type Route = keyof typeof PATHS;

export function fullPath(authority: string, route: Route): string {
  return new URL(authority + PATHS[route]).pathname;
}

export function findRoute(authority: string, url: URL): Route | undefined {
  return (Object.keys(PATHS) as Route[]).find(
    (route) => routeOf(fullPath(authority, route)) === routeOf(url.pathname),
  );
}
