import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { after, json, never, offline } from '../../support/scripted-provider.js';

export const AUTHORITY = 'https://id.test';
export const SITE = 'https://site-a.test';

const { privateKey, publicKey } = await generateKeyPair('ES256');
export const JWKS = { keys: [await exportJWK(publicKey)] };

/**
 * A broker as one browser sees it, on a bad network. It acts on a request at once, and the reply may
 * then be late or lost. Each token says at which `tick` it was issued.
 */
export function createServer(tick) {
  const server = {
    /** This person is logged in, and the next one is who would log in at the login page. */
    user: 'alice',
    nextToLogIn: 'alice',
    isSignedOutOnSite: false,
    lastRedemptionAt: 0,
    network: 'fine',
    latencyMs: 0,
    history: [],
  };
  const currentUser = () => (server.isSignedOutOnSite ? undefined : server.user);

  server.change = (changes) => {
    server.history.push({ user: currentUser(), until: tick() });
    Object.assign(server, changes);
  };
  /** Gives everybody for whom the site could have got a token since that tick. */
  server.usersSince = (since) =>
    server.history
      .filter(({ until }) => until > since)
      .map(({ user }) => user)
      .concat(currentUser());

  async function authorize(params) {
    const sub = currentUser();
    if (!sub) return { error: 'login_required' };
    const claims = { sub, nonce: params.get('nonce'), scope: params.get('scope'), tick: tick() };
    const token = await new SignJWT(claims)
      .setProtectedHeader({ alg: 'ES256' })
      .setIssuer(AUTHORITY)
      .setAudience('widget')
      .setIssuedAt()
      .setExpirationTime('300s')
      .sign(privateKey);
    return { token };
  }

  function post(form) {
    if (form.get('action') === 'landing') return { landing: '' };
    if (form.get('action') === 'sign-out') {
      server.change({ isSignedOutOnSite: true });
      return { remembered: true };
    }
    server.change({ user: form.get('ticket'), isSignedOutOnSite: false, lastRedemptionAt: tick() });
    return {};
  }

  /** This is the page at which a popup ends, after the user has taken a second to log in. */
  async function endOfLogin(params) {
    await after(1000);
    const result = `silent-token&state=${params.get('state')}&ticket=${server.nextToLogIn}&version=2`;
    return new Response(`<script>opener.postMessage('${result}', '${SITE}')</script>`);
  }

  server.serve = async (request) => {
    const { pathname, searchParams } = new URL(request.url);
    const { network, latencyMs } = server;
    if (searchParams.has('silent_token_origin')) return endOfLogin(searchParams);
    if (network === 'offline') return offline();
    const members = pathname.endsWith('/silent-token')
      ? post(new URLSearchParams(await request.text()))
      : await authorize(searchParams);
    if (network === 'loses replies') return never();
    await after(latencyMs);
    const headers = { 'access-control-allow-origin': SITE, 'silent-token-handoff': '1' };
    return json(members, { status: members.error ? 403 : 200, headers });
  };
  return server;
}
