import { parseSecureUrl, randomValue, withoutFinalSlash } from '../../../protocol/index.js';
import { clientsFor } from './admit.js';
import { asBrowser } from './cookies.js';
import { serve } from './listen.js';
import { findRoute, isSilentRequest } from './paths.js';
import { paramsOf } from './requests.js';
import { asForbidden, createStack, runStack } from './stack.js';
import { createControls, createState, record } from './state.js';
import type { MockProviderOptions, MockRequest, ProviderCore } from './types.js';

export type { MockFault, MockProviderOptions, MockRequest, ProviderCore } from './types.js';

const NAMED_ENDPOINTS = ['discovery', 'keys', 'authorize', 'token', 'handoff'] as const;

/** The mock without msw, so that the command line works where msw is not installed. */
export function createProvider(options: MockProviderOptions): ProviderCore {
  const { authority = 'https://id.example.test' } = options;
  const authorityUrl = parseSecureUrl(authority);
  if (!authorityUrl)
    throw new TypeError('authority must be an https URL (http only on localhost).');
  const state = createState(withoutFinalSlash(authorityUrl.href), options);
  const controls = createControls(state);
  const secret = randomValue();
  // Bad registrations fail here, not at the first request.
  createStack(state, clientsFor(state), secret);

  async function handle(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const route = findRoute(state.authority, url);
    const endpoint = NAMED_ENDPOINTS.find((name) => name === route) ?? 'other';
    const seen: MockRequest = {
      endpoint,
      method: request.method,
      url: request.url,
      params: await paramsOf(request),
      headers: Object.fromEntries(
        [...request.headers].map(([name, value]) => [name.toLowerCase(), value]),
      ),
    };
    record(state, seen);
    const clients = clientsFor(state, seen);

    const stack = createStack(state, clients, secret);
    let response = await runStack(state, clients, stack, asBrowser(state, request));
    if (state.fault === 'forbidden' && isSilentRequest(state.authority, url))
      response = asForbidden(response);
    const body = await response.clone().text();
    const delay = state.delays[endpoint];
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
    Object.assign(seen, { reply: { status: response.status, body } });
    return response;
  }

  const provider: ProviderCore = {
    ...controls,
    get authority() {
      return state.authority;
    },
    get clientOptions() {
      return { authority: state.authority, clientId: state.clientId };
    },
    requests: state.requests,
    handle,
    async listen(port = 0) {
      const server = await serve(provider, controls, port);
      state.authority = server.url;
      return server;
    },
  };
  return provider;
}
