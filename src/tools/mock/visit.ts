import {
  readPageData,
  RESULT_PREFIX,
  RETURN_URL_PARAM,
  VERSION_PARAM,
  type Fields,
} from '../../protocol/index.js';
import type { ProviderCore } from './provider/index.js';
import { findRoute } from './provider/paths.js';
import { withHeaders } from './provider/requests.js';

/** How a window's visit to the mock ends. With neither member, it stays on one of the mock's pages. */
export interface Ending {
  /** The URL that the window is sent on to. */
  leavesFor?: string;
  /** What the window posts to its opener. */
  posts?: string;
}

async function navigate({ handle }: ProviderCore, url: URL): Promise<Ending> {
  const headers = new Headers({ 'sec-fetch-dest': 'document' });
  const response = await handle(withHeaders(new Request(url.href), headers));
  const data = readPageData(await response.text());
  // A browser would run the page's script, which says on the console why the sign-in cannot go on.
  if (data.has('fix')) console.error('silent-token:', data.get('fix'));
  return {
    leavesFor: response.headers.get('location') ?? undefined,
    posts: data.get('result') ?? undefined,
  };
}

function cancelLogin({ searchParams }: URL): Ending {
  const members = new URLSearchParams({
    state: searchParams.get('state') ?? '',
    error: 'access_denied',
    error_description: 'The user cancelled the login.',
    version: searchParams.get(VERSION_PARAM) ?? '',
  });
  const result = RESULT_PREFIX + members.toString();
  const returnUrl = searchParams.get(RETURN_URL_PARAM);
  return returnUrl ? { leavesFor: `${returnUrl}#${result}` } : { posts: result };
}

/**
 * Takes a window to a URL of the mock. If the mock asks for a login, `user` logs in, and `null`
 * cancels. `isAbandoned` tells whether the window has gone meanwhile.
 */
export async function visit(
  provider: ProviderCore,
  start: URL,
  user: Fields | null,
  isAbandoned: () => boolean,
): Promise<Ending> {
  const ending = await navigate(provider, start);
  if (isAbandoned()) return {};
  const next = ending.leavesFor && new URL(ending.leavesFor);
  const wantsLogin =
    next && next.origin === start.origin && findRoute(provider.authority, next) === 'authorize';
  if (!wantsLogin) return ending;
  if (!user) return cancelLogin(start);

  // The way back from the login page needs a cookie, which a test's page cannot keep. So the
  // sign-in begins again, without the demands that this login has met.
  provider.signIn(user);
  const again = new URL(start);
  for (const met of ['prompt', 'max_age']) again.searchParams.delete(met);
  const afterLogin = await navigate(provider, again);
  return isAbandoned() ? {} : afterLogin;
}
