import { parseSecureUrl, parseUrl } from '../../protocol/index.js';
import { silentUrl } from './authorize-checks.js';
import { probe, type Report, type Target } from './probe.js';

const MAX_HOPS = 6;

/** Follows the provider's own redirects, as a browser would and the server does not. */
export async function checkRedirects(
  target: Target & { responseType: string },
  endpoint: URL,
  report: Report,
): Promise<void> {
  let url: URL | undefined = await silentUrl(target, endpoint, target.responseType);
  url.searchParams.delete('response_mode');
  url.searchParams.set('redirect_uri', target.origin);
  const jars = new Map<string, string[]>();

  for (let hops = 0; url && hops <= MAX_HOPS; hops++) {
    const jar = jars.get(url.host) ?? [];
    const { headers } = await probe(target, url, {
      redirect: 'manual',
      headers: { accept: 'text/html', cookie: jar.join('; ') },
    });
    jars.set(url.host, [
      ...headers.getSetCookie().map((header) => header.split(';')[0] as string),
      ...jar,
    ]);
    const location = headers.get('location');
    url = location ? parseSecureUrl(parseUrl(location, url.href)) : undefined;
    if (url?.origin !== target.origin || !/\berror=/.test(url.hash + url.search)) continue;
    if (!hops) return;
    return report(
      'fail',
      'redirects',
      'the provider redirects within itself before it answers, so every silent request is login_required',
      'Use the broker, which works with any provider: silent-token broker --help',
    );
  }
}
