import { asksForJson, DISCOVERY_PATH, SIGN_IN_SUFFIX, routeOf } from '../../../protocol/index.js';

/** The mock's paths below its authority. */
export const PATHS = {
  discovery: DISCOVERY_PATH,
  keys: '/.well-known/jwks',
  authorize: '/connect/authorize',
  token: '/connect/token',
  handoff: `/connect/authorize${SIGN_IN_SUFFIX}`,
  embed: `/connect/authorize${SIGN_IN_SUFFIX}/embed.js`,
  brokersEmbed: '/embed.js',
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

/** Whether a URL asks for a token in the JSON mode. */
export function isSilentRequest(authority: string, url: URL): boolean {
  return findRoute(authority, url) === 'authorize' && asksForJson(url.search.slice(1));
}
