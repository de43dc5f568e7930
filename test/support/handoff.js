import { createHash } from 'node:crypto';

export const VERIFIER = 'v'.repeat(43);
export const STATE = 's'.repeat(43);

/** The query with which a page begins a sign-in. */
export function signInQuery(clientId, origin, extra) {
  return new URLSearchParams({
    client_id: clientId,
    response_type: 'id_token',
    scope: 'openid',
    state: STATE,
    code_challenge: createHash('sha256').update(VERIFIER).digest('base64url'),
    silent_token_origin: origin,
    ...extra,
  });
}

/** Runs a hand-off page's script as a popup would, and returns what it posts to which origin. */
export function postedBy(html) {
  let posted;
  const opener = {
    postMessage: (text, target) =>
      (posted = { target, ...Object.fromEntries(new URLSearchParams(text)) }),
  };
  const script = /<script[^>]*>(.*)<\/script>/s.exec(html)?.[1] ?? '';
  new Function('opener', 'history', 'location', 'setTimeout', script)(
    opener,
    { replaceState() {} },
    {},
    () => {},
  );
  return posted;
}

/** The Cookie header that a browser would send after these Set-Cookie headers, having sent `before`. */
export function cookieHeader(setCookies, before = '') {
  const pairs = [...before.split('; '), ...setCookies.map((header) => header.split(';')[0])];
  return [...new Map(pairs.map((pair) => [pair.split('=')[0], pair])).values()]
    .filter((pair) => pair && !pair.endsWith('='))
    .join('; ');
}
