import { INFERRED_LOGIN_REQUIRED, parseUrl, REDEEM_PARAM } from '../../../protocol/index.js';
import {
  discard,
  refuse,
  valuesOf,
  withinMs,
  type Call,
  type Outcome,
  type PageRequest,
  type Refused,
  type Reply,
  type Site,
} from '../../shared/index.js';
import { grantedFields } from './grant.js';

/** Headers that mark a script's request, describe a body, or let a caller redirect the routing. */
const NOT_IN_A_NAVIGATION =
  /^(origin|cookie|content-.*|transfer-encoding|if-.*|range|access-control-.*|x-requested-with|x-(http-)?method(-override)?|x-(original|rewrite)-url)$/;

/**
 * Asks the provider for the page's token as a navigation with this Cookie header would, and reads
 * its redirect. The outcome has all of the provider's `Set-Cookie`s, for the caller to sort.
 */
export async function silentAuthorize(
  site: Site,
  request: PageRequest,
  cookie: string | undefined,
): Promise<Outcome> {
  try {
    const reply = await withinMs(
      request.upstream(asNavigation(site, request, cookie)),
      site.timeoutMs,
    );
    if (!reply) return unavailable(504, 'did not answer in time');
    // The provider's body never reaches the page.
    discard(reply.body);
    return { setCookies: valuesOf(reply, 'set-cookie'), ...interpret(site, request, reply) };
  } catch (error) {
    // The message is not logged: it may quote the request.
    site.log(
      `The provider could not be asked (${error instanceof Error ? error.name : 'unknown'}).`,
    );
    return unavailable(502, 'could not be reached');
  }
}

function asNavigation(site: Site, { origin, params, call }: PageRequest, cookie?: string): Call {
  const query = new URLSearchParams(params);
  query.delete(REDEEM_PARAM);
  // IdentityServer3 refuses to put a code into the fragment. Every provider has the default mode.
  if (query.get('response_type') === 'code') query.delete('response_mode');
  else query.set('response_mode', 'fragment');
  if (site.promptNone) query.set('prompt', 'none');
  else query.delete('prompt');
  query.set('redirect_uri', origin);

  const headers = new Map<string, string>();
  for (const [name, value] of call.headers) {
    if (!NOT_IN_A_NAVIGATION.test(name)) headers.set(name, value);
  }
  if (cookie) headers.set('cookie', cookie);
  // Some providers answer with JSON of their own when asked for it, and then do not redirect.
  headers.set('accept', 'text/html,application/xhtml+xml,*/*;q=0.8');
  headers.set('sec-fetch-mode', 'navigate');
  headers.set('sec-fetch-dest', 'document');
  const { origin: base, authorizePath: path } = site;
  return { method: 'GET', base, path, query: query.toString(), headers, body: null };
}

function unavailable(status: 502 | 504, reason: string): Refused {
  return refuse(status, 'temporarily_unavailable', `The provider ${reason}.`);
}

function describe(error: string, result: URLSearchParams): string | undefined {
  return error === 'unsupported_response_type'
    ? "The provider does not give this client this response type. If it has code only, set the page's responseType to 'code'"
    : (result.get('error_description') ?? undefined);
}

function interpret(site: Site, { origin, params }: PageRequest, reply: Reply): Outcome {
  const { status } = reply;
  if (status >= 500 || status === 429) {
    return unavailable(status === 504 ? 504 : 502, `answered with HTTP ${status}`);
  }

  const target =
    [302, 303, 307].includes(status) && parseUrl(valuesOf(reply, 'location')[0], site.origin);
  // On the provider's own origin, any other path is one of its pages.
  if (target && target.origin === origin && (origin !== site.origin || target.pathname === '/')) {
    for (const part of [target.hash.slice(1), target.search]) {
      const result = new URLSearchParams(part);
      const error = result.get('error');
      if (error) return refuse(403, error, describe(error, result));
      if (!result.get('id_token') && !result.get('code')) continue;
      const granted = grantedFields(params, result);
      if (granted) return { granted };
      return refuse(
        502,
        'server_error',
        'The provider answered with another response type than was asked for.',
      );
    }
  }

  return status < 400 || status === 401 || status === 403
    ? refuse(
        403,
        'login_required',
        `${INFERRED_LOGIN_REQUIRED} (HTTP ${status}), so it wants a login. If the user is logged in, check that it allows this redirect URI and response type. A provider that first redirects to its own pages needs the broker`,
      )
    : refuse(
        403,
        'unauthorized_client',
        `The provider refused the request with HTTP ${status}. Check authorizePath, and that it knows the client and has ${origin} as a redirect URI.`,
      );
}
