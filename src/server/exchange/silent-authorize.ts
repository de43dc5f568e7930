import { INFERRED_LOGIN_REQUIRED, parseUrl } from '../../protocol/index.js';
import type { OAuthError } from '../authorize-params.js';
import type { Site } from '../options.js';
import type { PageHeaders } from './page-reply.js';

/** All that counts of the provider's reply. */
export interface ProviderReply {
  status: number;
  location?: string | null;
  setCookies: string[];
}

/** Sends a GET to the provider, and follows no redirect. */
export type AskProvider = (url: string, headers: Map<string, string>) => Promise<ProviderReply>;

/** What the provider said to one `prompt=none` request. */
export type Outcome =
  | { granted: URLSearchParams; setCookies: string[] }
  | { granted?: undefined; status: number; failure: OAuthError };

/** Headers that mark a script's request, describe a body, or let a caller redirect the routing. */
const NOT_IN_A_NAVIGATION =
  /^(origin|content-.*|transfer-encoding|if-.*|range|access-control-.*|x-requested-with|x-(http-)?method(-override)?|x-(original|rewrite)-url)$/;

/** Asks the provider for `origin`'s token as a navigation would, and reads its redirect. */
export async function silentAuthorize(
  site: Site,
  origin: string,
  params: URLSearchParams,
  pageHeaders: PageHeaders,
  ask: AskProvider,
): Promise<Outcome> {
  const query = new URLSearchParams(params);
  query.set('response_mode', 'fragment');
  if (site.promptNone) query.set('prompt', 'none');
  else query.delete('prompt');
  query.set('redirect_uri', origin);

  const url = `${site.origin}${site.authorizePath}?${query.toString()}`;
  const headers = new Map<string, string>();
  for (const [name, value] of pageHeaders) {
    if (!NOT_IN_A_NAVIGATION.test(name)) headers.set(name, value);
  }
  // Some providers answer with JSON of their own when asked for it, and then do not redirect.
  headers.set('accept', 'text/html,application/xhtml+xml,*/*;q=0.8');
  headers.set('sec-fetch-mode', 'navigate');
  headers.set('sec-fetch-dest', 'document');

  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    const response = await Promise.race([
      ask(url, headers),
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

function unavailable(status: 502 | 504, reason: string): Outcome {
  const failure = {
    error: 'temporarily_unavailable',
    error_description: `The provider ${reason}.`,
  };
  return { status, failure };
}

function interpret(
  { status, location, setCookies }: ProviderReply,
  origin: string,
  site: Site,
): Outcome {
  if (status >= 500 || status === 429) {
    return unavailable(status === 504 ? 504 : 502, `answered with HTTP ${status}`);
  }

  const target = [302, 303, 307].includes(status) && parseUrl(location, site.origin);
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
        return { granted: result, setCookies };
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
