// The sign-in's endpoint is where a popup goes, and where the page posts its ticket or a sign-out.

import { SIGN_IN_SUFFIX, type Fields } from '../../../protocol/index.js';
import { SilentTokenError } from '../errors.js';
import { requireEndpoint } from '../exchange/provider.js';
import { withParams } from '../exchange/query.js';
import type { Server } from '../server.js';
import { isEmptyRefusal, requireSuccess, send } from './http.js';
import type { Form, PostOptions } from './transport.js';

/** IdentityServer3 with its JSON middleware gives silent tokens, but it has no endpoint for signing in or out. */
export class NoSignInError extends SilentTokenError {
  constructor() {
    super(
      'invalid_config',
      "This server gives silent tokens, but has no sign-in, like IdentityServer3 with its JSON middleware. Send the user to the provider's own login page, or put the gateway or the broker in front of it.",
    );
  }
}

export async function signInEndpointOf(server: Server, signal: AbortSignal): Promise<string> {
  const url = new URL(await authorizeEndpointOf(server, signal));
  url.pathname = url.pathname.replace(/\/?$/, SIGN_IN_SUFFIX);
  return url.href;
}

export async function postToSignInEndpoint(
  server: Server,
  form: Form,
  signal: AbortSignal,
  options?: PostOptions,
): Promise<Fields> {
  const { config, transport } = server;
  const url = await signInEndpointOf(server, signal);
  const formWithClient = { client_id: config.clientId, ...form };
  try {
    return requireSuccess(await transport.postForm(url, formWithClient, signal, options));
  } catch (error) {
    // A 404 without CORS headers reaches the page as a network error.
    const { code, status } = error as SilentTokenError;
    const mayBeMissing = code === 'network_error' || status === 404;
    if (mayBeMissing && (await isIdentityServer3(server, signal))) throw new NoSignInError();
    throw error;
  }
}

/** Asks through which return page a sign-in can come back to `url`. It is empty if there is none. */
export async function findReturnPage(
  server: Server,
  url: string,
  signal: AbortSignal,
): Promise<string> {
  try {
    const { landing } = await postToSignInEndpoint(server, { action: 'landing', url }, signal);
    if (typeof landing === 'string') return landing;
  } catch (error) {
    if ((error as SilentTokenError).oauthError !== 'invalid_grant') throw error;
  }
  // An old server takes the question for a ticket. It can only return straight to `url`.
  return url;
}

/**
 * Every server refuses a request for a code that has no PKCE challenge. Ours explain that in JSON,
 * and only IdentityServer3 answers with an empty 403.
 */
async function isIdentityServer3(server: Server, signal: AbortSignal): Promise<boolean> {
  if (server.transport.looksLikeIdentityServer3() === false) return false;
  const url = withParams(await authorizeEndpointOf(server, signal), {
    client_id: server.config.clientId,
    response_type: 'code',
    response_mode: 'json',
    scope: 'openid',
    prompt: 'none',
  });
  const init: RequestInit = { redirect: 'manual', cache: 'no-store' };
  return send(server.config, url, signal, init).then(isEmptyRefusal, () => false);
}

async function authorizeEndpointOf({ provider }: Server, signal: AbortSignal): Promise<string> {
  return requireEndpoint(await provider.metadata(signal), 'authorization_endpoint');
}
