import type { Clients } from '../../protocol/index.js';
import {
  jsonModeRoute,
  noteLifetimes,
  providerRoutes,
  readRealm,
  readSettings,
  signInRoutes,
  type SessionHandoffOptions,
  type SilentTokenServerOptions,
} from '../json-mode/index.js';
import {
  encodingTokens,
  hasTokenReply,
  hasOurCookie,
  listedOrigins,
  OUR_PREFIX,
  readClients,
  readPath,
  readSite,
  refuseOption,
  withCors,
  type SiteOptions,
} from '../shared/index.js';
import { mount, type Middleware } from './mount.js';

/**
 * All that a provider needs: the JSON mode, sign-in, token encodings, and CORS on its endpoints.
 * @throws TypeError that names a bad option.
 */
export function silentTokenServer(options: SilentTokenServerOptions): Middleware {
  const realm = readRealm(options);
  return mount(providerRoutes([realm]), noteLifetimes(realm));
}

/** Options of `jsonResponseMode`. */
export type JsonResponseModeOptions = SiteOptions;

/** Requests from `jsonResponseMode` to the provider for a page that has cookies of ours. */
const missedHandoff = new WeakSet<Request>();

/**
 * Gives the provider behind it `response_mode=json`, and leaves every other request alone.
 * @throws TypeError that names a bad option.
 */
export function jsonResponseMode(options: JsonResponseModeOptions): Middleware {
  const serve = mount([jsonModeRoute(readSite(options))]);
  return (request, next) =>
    serve(request, (asked) => {
      if (asked !== request && request.headers.get('cookie')?.includes(OUR_PREFIX)) {
        missedHandoff.add(asked);
      }
      return next(asked);
    });
}

/**
 * Serves `signIn()` and `signOut()`, and with `handoff` keeps pages silent where the browser blocks
 * third-party cookies. Mount it before `jsonResponseMode`.
 * @throws TypeError that names a bad option.
 */
export function sessionHandoff(options: SessionHandoffOptions): Middleware {
  const settings = readSettings(options);
  const jsonMode = jsonModeRoute(settings);
  const serve = mount(
    [
      ...signInRoutes(settings),
      { ...jsonMode, when: (call) => hasOurCookie(call) && jsonMode.when?.(call) !== false },
    ],
    noteLifetimes(settings),
  );
  return (request, next) => {
    if (missedHandoff.has(request)) settings.log('Mount sessionHandoff before jsonResponseMode.');
    return serve(request, next);
  };
}

/** Options of `tokenEncoding`. */
export interface TokenEncodingOptions {
  /** The path of the token endpoint; `/connect/token` by default. */
  tokenPath?: string;
}

/**
 * Lets the token endpoint take JSON, and answer in JSON, XML or form encoding.
 * @throws TypeError that names a bad option.
 */
export function tokenEncoding(options: TokenEncodingOptions = {}): Middleware {
  const path = readPath('tokenPath', options.tokenPath ?? '/connect/token');
  return mount([{ path, when: hasTokenReply, handle: encodingTokens(path) }]);
}

/** Options of `endpointCors`. */
export interface EndpointCorsOptions {
  /** As for `jsonResponseMode`: the origins of every client get CORS. */
  clients: Clients;
  /** The paths of discovery, the keys and the token endpoint, or a test for them. */
  paths: readonly string[] | ((path: string) => boolean);
}

/**
 * Lets listed origins read discovery, keys and token replies, without cookies. Other origins get
 * what the provider gives them.
 * @throws TypeError that names a bad option.
 */
export function endpointCors(options: EndpointCorsOptions): Middleware {
  const handle = withCors(listedOrigins(readClients(options?.clients)));
  const { paths } = options;
  if (typeof paths === 'function') return mount([{ path: paths, handle }]);
  if (!Array.isArray(paths)) refuseOption('paths', 'an array of paths, or a function');
  return mount(paths.map((path, index) => ({ path: readPath(`paths[${index}]`, path), handle })));
}
