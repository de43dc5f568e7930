import { parseSetCookie } from 'cookie';

const PARTITION_BYTES = 10_240;

export const siteOf = (url) => new URL(url).hostname.split('.').slice(-2).join('.');

/**
 * A browser's cookies. `policy` is what it does across sites: 'allowed', 'blocked' (but partitioned
 * cookies work), or 'none' (no cookie works, and it does not say so).
 */
export function createCookieJar(policy) {
  let cookies = [];
  const isAlive = ({ endsAt }) => !(endsAt <= Date.now());
  const crosses = (cookie) =>
    cookie.sameSite === 'none' &&
    (policy === 'allowed' || (policy === 'blocked' && cookie.partition));

  return {
    /** `top` is the URL of the top-level page. */
    header(url, top = url) {
      const { hostname, pathname } = new URL(url);
      return cookies
        .filter(
          (cookie) =>
            cookie.host === hostname && pathname.startsWith(cookie.path) && isAlive(cookie),
        )
        .filter((cookie) => (cookie.partition ?? siteOf(top)) === siteOf(top))
        .filter((cookie) => siteOf(top) === siteOf(url) || crosses(cookie))
        .map(({ name, value }) => `${name}=${value}`)
        .join('; ');
    },
    store(setCookies, url, top = url) {
      for (const header of setCookies) {
        const {
          name,
          value,
          path = '/',
          maxAge,
          expires,
          sameSite,
          partitioned,
        } = parseSetCookie(header, { decode: String });
        const cookie = {
          ...{ name, value, path, sameSite, host: new URL(url).hostname },
          partition: partitioned && policy !== 'none' ? siteOf(top) : undefined,
          endsAt: maxAge === undefined ? expires?.getTime() : Date.now() + maxAge * 1000,
        };
        if ((siteOf(top) !== siteOf(url) && !crosses(cookie)) || name.length + value.length > 4096)
          continue;
        const isOther = (old) =>
          ['name', 'host', 'path', 'partition'].some((key) => old[key] !== cookie[key]);
        cookies = [...cookies.filter(isOther), cookie].filter(isAlive);

        // As in Chromium, a full partition drops its oldest cookies.
        const neighbours = cookies.filter(
          (one) => one.partition && one.partition === cookie.partition,
        );
        const bytes = () =>
          neighbours.reduce((sum, one) => sum + one.name.length + one.value.length, 0);
        while (bytes() > PARTITION_BYTES) cookies.splice(cookies.indexOf(neighbours.shift()), 1);
      }
    },
    endSession: () => void (cookies = cookies.filter(({ endsAt }) => endsAt !== undefined)),
    remove: (fits) => void (cookies = cookies.filter((cookie) => !fits(cookie))),
    all: () => cookies.filter(isAlive),
  };
}
