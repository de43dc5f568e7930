import { INFERRED_LOGIN_REQUIRED, parseUrl } from '../protocol/index.js';
import type { OAuthError } from './authorize-params.js';
import type { Next } from './middleware.js';
import type { Site } from './options.js';

/** What the provider said to one `prompt=none` request. */
export type Outcome =
  | { granted: URLSearchParams; setCookies: string[] }
  | { granted?: undefined; status: number; failure: OAuthError };

/** Headers that mark a script's request, describe a body, or let a caller redirect the routing. */
const NOT_IN_A_NAVIGATION =
  /^(origin|content-.*|transfer-encoding|if-.*|range|access-control-.*|x-requested-with|x-(http-)?method(-override)?|x-(original|rewrite)-url)$/;

const madeHere = new WeakSet<Request>();

/** Whether a request is one that `silentAuthorize` is sending to the provider. */
export function isSilentAuthorize(request: Request): boolean {
  return madeHere.has(request);
}

/** Asks the provider for `origin`'s token as a navigation would, and reads its redirect. */
export async function silentAuthorize(
  site: Site,
  origin: string,
  params: URLSearchParams,
  pageHeaders: Headers,
  next: Next,
): Promise<Outcome> {
  const query = new URLSearchParams(params);
  query.set('response_mode', 'fragment');
  if (site.promptNone) query.set('prompt', 'none');
  else query.delete('prompt');
  query.set('redirect_uri', origin);

  const url = `${site.origin}${site.authorizePath}?${query.toString()}`;
  const request = new Request(url, { redirect: 'manual' });
  const { headers } = request;
  for (const [name, value] of pageHeaders) {
    if (!NOT_IN_A_NAVIGATION.test(name)) headers.set(name, value);
  }
  // Some providers answer with JSON of their own when asked for it, and then do not redirect.
  headers.set('accept', 'text/html,application/xhtml+xml,*/*;q=0.8');
  headers.set('sec-fetch-mode', 'navigate');
  headers.set('sec-fetch-dest', 'document');
  madeHere.add(request);

  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    const replying = next(request).then(discardBody);
    const response = await Promise.race([
      replying,
      new Promise<undefined>(
        (resolve) => (timer = setTimeout(() => resolve(undefined), site.timeoutMs)),
      ),
    ]);
    return response
      ? interpret(response, origin, site)
      : unavailable(504, 'did not answer in time');
  } catch (error) {
    // The message is not logged: it may quote the request.
    site.log(
      `The provider could not be asked (${error instanceof Error ? error.name : 'unknown'}).`,
    );
    return unavailable(502, 'could not be reached');
  } finally {
    clearTimeout(timer);
  }
}

/** The provider's body never reaches the page. */
function discardBody(response: Response): Response {
  response.body?.cancel().catch(() => {});
  return response;
}

function unavailable(status: 502 | 504, reason: string): Outcome {
  const failure = {
    error: 'temporarily_unavailable',
    error_description: `The provider ${reason}.`,
  };
  return { status, failure };
}

function interpret({ status, headers }: Response, origin: string, site: Site): Outcome {
  if (status >= 500 || status === 429) {
    return unavailable(status === 504 ? 504 : 502, `answered with HTTP ${status}`);
  }

  const target = [302, 303, 307].includes(status) && parseUrl(headers.get('location'), site.origin);
  // On the provider's own origin, any other path is one of its pages.
  if (target && target.origin === origin && (origin !== site.origin || target.pathname === '/')) {
    for (const part of [target.hash.slice(1), target.search]) {
      const result = new URLSearchParams(part);
      const error = result.get('error');
      if (error) {
        const description = result.get('error_description') ?? undefined;
        return { status: 403, failure: { error, error_description: description } };
      }
      if (result.get('id_token') || result.get('code')) {
        return { granted: result, setCookies: headers.getSetCookie() };
      }
    }
  }

  const failure =
    status < 400 || status === 401 || status === 403
      ? {
          error: 'login_required',
          error_description: `${INFERRED_LOGIN_REQUIRED} (HTTP ${status}), so it wants a login or does not have the origin as a redirect URI`,
        }
      : {
          error: 'unauthorized_client',
          error_description: `The provider refused the request with HTTP ${status}. Check authorizePath, and that it knows the client and has ${origin} as a redirect URI.`,
        };
  return { status: 403, failure };
}
