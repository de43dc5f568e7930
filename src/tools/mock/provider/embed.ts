import { tokenOptionsForEmbed, type CallableApi, type Fields } from '../../../protocol/index.js';
import type { Middleware } from '../../../server/middleware/index.js';
import { findApi } from './apis.js';
import { ownApisOf, readBrokerRequest, wordsIn } from './broker/request.js';
import { findRoute, PATHS } from './paths.js';
import type { State } from './state.js';
import type { NamedApi } from './types.js';

const asCallable = ([id, { scopes }]: NamedApi): CallableApi => ({ id, scopes: wordsIn(scopes) });

/** The options that a broker's embed.js has, and the middleware's does not. */
function brokersOptions(state: State, params: URLSearchParams): Fields | undefined {
  const request = readBrokerRequest(state, params);
  if (!request) {
    const api = findApi(state);
    return (
      api && tokenOptionsForEmbed(['profile', ...(api[1].scopes ?? [])], [asCallable(api)], true)
    );
  }
  const scopes = [...new Set(['openid', ...wordsIn(request.client.scopes)])];
  const apis = ownApisOf(state, request.client).map(asCallable);
  return tokenOptionsForEmbed(scopes, apis, !!request.api);
}

/** Has `server`, the whole middleware, serve embed.js, and sets the script up as a broker would. */
export function serveEmbed(state: State, server: () => Middleware): Middleware {
  return async (request, next) => {
    const url = new URL(request.url);
    const route = findRoute(state.authority, url);
    if (route !== 'embed' && !(route === 'brokersEmbed' && state.brokerClients))
      return next(request);
    const added = brokersOptions(state, url.searchParams);
    if (!added && route === 'embed') return server()(request, next);

    const response = await server()(new Request(state.authority + PATHS.embed + url.search), next);
    // The script's options are its last argument.
    const script = (await response.text()).replace(
      /}\);\n$/,
      () => `,...${JSON.stringify(added ?? {})}});\n`,
    );
    response.headers.delete('etag');
    return new Response(script, response);
  };
}
