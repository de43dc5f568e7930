import { createHash, randomUUID } from 'node:crypto';
import { parseCookie } from 'cookie';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { CLIENT_SECRET } from './process.js';

const { privateKey, publicKey } = await generateKeyPair('RS256');
const jwk = { ...(await exportJWK(publicKey)), kid: 'hosted' };
const now = () => Math.floor(Date.now() / 1000);
const words = (text) => text?.match(/\S+/g) ?? [];
export const refuse = (error, status = 400, description = undefined) =>
  Response.json({ error, error_description: description }, { status });
const redirect = (location, headers) =>
  new Response(null, { status: 303, headers: { location, ...headers } });

export const LOGOUT_EVENTS = { 'http://schemas.openid.net/event/backchannel-logout': {} };

const USUAL = {
  /** Whether a login with these parameters gets a refresh token. */
  refreshes: () => true,
  /** Each refresh token works once, and a second use ends the grant. */
  rotates: true,
  /** Whether a refresh can ask for fewer scopes. */
  narrows: true,
  /** Whether a refresh for fewer scopes leaves the grant with only those. */
  shrinks: false,
  /** Whether a refresh ends the grant's earlier access tokens. */
  endsEarlierTokens: false,
  /** Whether a refresh with this form brings an id_token, and a new refresh token where it rotates. */
  refreshesIdToken: true,
  renewsRefreshToken: () => true,
  /** The scopes that it knows; by default any. */
  knownScopes: undefined,
  /** The scope without which a login gets no `groups`. */
  scopeForGroups: undefined,
  /** May answer in an endpoint's place, as a vendor does whose rules are stricter than the usual ones. */
  objects: () => undefined,
  refusesClient: () => refuse('invalid_client', 401),
  /** The `scope` of a token reply. */
  saysScope: (scopes) => scopes.join(' '),
  /** The claims of a JWT access token; with none it is opaque. */
  accessClaims: undefined,
  lifetime: 3600,
  refusedScopes: [],
  /** `true`, `false`, or the names of the user's claims that an id_token has. */
  claimsInIdToken: true,
  givesSid: true,
  authTime: now,
  metadata: {},
  /** Overrides claims of every id_token. */
  claims: {},
};

/**
 * An ordinary provider for a confidential client, which knows nothing of silent-token.
 * `on[endpoint] = (form, usual) => Response` overrides one, and `calls` lists what the broker asked.
 */
export function createHostedProvider(issuer, redirectUri, habits = {}) {
  const base = habits.base ?? issuer.replace(/\/$/, '');
  const [codes, refreshTokens, logins] = [new Map(), new Map(), new Map()];
  const provider = {
    ...USUAL,
    clientId: 'abc123',
    ...habits,
    on: {},
    calls: [],
    grants: [],
    issued: [],
  };
  provider.count = (endpoint) => provider.calls.filter((call) => call.endpoint === endpoint).length;
  provider.last = (endpoint) =>
    provider.calls.findLast((call) => call.endpoint === endpoint)?.params;
  provider.hasLogin = (cookieHeader) => logins.has(parseCookie(cookieHeader).hosted);
  provider.grantOfCode = (code) => codes.get(code);
  provider.grantOfRefreshToken = (token) => refreshTokens.get(token).grant;
  /** Whether an API that asks the provider would take this access token. */
  provider.accepts = (token) => {
    const { grant } = provider.issued.find((one) => one.access_token === token);
    const newest = provider.issued.findLast((one) => one.grant === grant);
    return !grant.ended && (!provider.endsEarlierTokens || newest.access_token === token);
  };
  provider.sign = (claims, header, key = privateKey) =>
    new SignJWT({ iss: issuer, aud: provider.clientId, iat: now(), exp: now() + 600, ...claims })
      .setProtectedHeader({ alg: 'RS256', kid: jwk.kid, ...header })
      .sign(key);

  provider.logoutToken = (claims, ...rest) =>
    provider.sign({ sub: 'alice', jti: randomUUID(), events: LOGOUT_EVENTS, ...claims }, ...rest);

  const profileOf = ({ sub, params }) => ({
    sub,
    name: `${sub} by name`,
    email: `${sub}@corp.example`,
    email_verified: true,
    groups: ['staff'],
    ...provider.claims,
    ...(provider.scopeForGroups &&
      !params.get('scope').split(' ').includes(provider.scopeForGroups) && { groups: undefined }),
  });

  function authorize(params, request) {
    if (params.get('redirect_uri') !== redirectUri)
      return new Response('Unknown redirect_uri', { status: 400 });
    const reply = (members) =>
      redirect(`${redirectUri}?${new URLSearchParams({ ...members, state: params.get('state') })}`);
    const scopes = words(params.get('scope'));
    if (
      scopes.some(
        (scope) =>
          provider.refusedScopes.includes(scope) || provider.knownScopes?.includes(scope) === false,
      )
    )
      return reply({ error: 'invalid_scope' });
    const login = logins.get(parseCookie(request.headers.get('cookie') ?? '').hosted);
    const stale =
      /login|select_account/.test(params.get('prompt')) ||
      params.get('max_age') === '0' ||
      params.has('acr_values');
    if (!login && params.get('prompt') === 'none') return reply({ error: 'login_required' });
    if (!login || (stale && !params.has('done'))) return redirect(`${base}/login?${params}`);
    const grant = { ...login, scopes, params, resources: params.getAll('resource') };
    const code = randomUUID();
    provider.grants.push(grant);
    codes.set(code, grant);
    return reply({ code });
  }

  async function issue(grant, form, nonce) {
    const scopes = provider.narrows && form.has('scope') ? words(form.get('scope')) : grant.scopes;
    if (provider.shrinks) grant.scopes = scopes;
    const claims = provider.accessClaims?.(scopes, form.getAll('resource'), grant);
    const { sub, sid, auth_time, acr } = grant;
    const refreshToken = (
      nonce
        ? provider.refreshes(grant.params)
        : provider.rotates && provider.renewsRefreshToken(form)
    )
      ? `refresh-${randomUUID()}`
      : undefined;
    if (refreshToken) refreshTokens.set(refreshToken, { grant });
    const tokens = {
      access_token: claims
        ? await provider.sign({ sub, jti: randomUUID(), ...claims })
        : `access-${sub}-${randomUUID()}`,
      token_type: 'Bearer',
      expires_in: provider.lifetime,
      scope: provider.saysScope(scopes),
      refresh_token: refreshToken,
      id_token:
        !nonce && !provider.refreshesIdToken
          ? undefined
          : await provider.sign({
              sub,
              sid: provider.givesSid ? sid : undefined,
              auth_time,
              acr,
              nonce,
              ...Object.fromEntries(
                Object.entries(profileOf(grant)).filter(
                  ([name]) =>
                    provider.claimsInIdToken === true || provider.claimsInIdToken.includes?.(name),
                ),
              ),
            }),
    };
    provider.issued.push({ ...tokens, grant });
    return Response.json(tokens);
  }

  const endpoints = {
    'openid-configuration': () =>
      Response.json({
        issuer,
        ...Object.fromEntries(
          ['authorization', 'token', 'userinfo', 'revocation', 'end_session'].map((name) => [
            `${name}_endpoint`,
            `${base}/${name}`,
          ]),
        ),
        jwks_uri: `${base}/jwks`,
        ...provider.metadata,
      }),
    jwks: () => Response.json({ keys: [jwk] }),
    authorization: authorize,
    login(params, { method }) {
      if (method === 'GET') return new Response('<form method="post"><input name="login"></form>');
      const sid = randomUUID();
      logins.set(sid, {
        sub: params.get('login'),
        sid,
        auth_time: provider.authTime(),
        acr: params.get('acr_values') ?? undefined,
      });
      params.set('done', '1');
      return redirect(`${base}/authorization?${params}`, { 'set-cookie': `hosted=${sid}; Path=/` });
    },
    code(form) {
      const grant = codes.get(form.get('code'));
      // RFC 6749 4.1.2
      if (grant?.redeemed) Object.assign(grant, { ended: 'reuse', reused: 'code' });
      if (!grant || grant.ended) return refuse('invalid_grant');
      grant.redeemed = true;
      const verifier = form.get('code_verifier');
      const challenge = verifier && createHash('sha256').update(verifier).digest('base64url');
      const fits =
        grant.params.get('code_challenge') === challenge &&
        form.get('redirect_uri') === redirectUri;
      return fits ? issue(grant, form, grant.params.get('nonce')) : refuse('invalid_grant');
    },
    refresh(form) {
      const token = refreshTokens.get(form.get('refresh_token'));
      if (token?.used) Object.assign(token.grant, { ended: 'reuse', reused: 'refresh' });
      if (!token || token.grant.ended) return refuse('invalid_grant');
      if (words(form.get('scope')).some((scope) => !token.grant.scopes.includes(scope)))
        return refuse('invalid_scope');
      token.used = provider.rotates && provider.renewsRefreshToken(form);
      return issue(token.grant, form);
    },
    userinfo: (_, { headers }) =>
      Response.json(
        profileOf(
          provider.issued.find(
            (one) => `Bearer ${one.access_token}` === headers.get('authorization'),
          ).grant,
        ),
      ),
    revocation(form) {
      refreshTokens.get(form.get('token')).grant.ended = 'revoked';
      return new Response();
    },
    end_session(params, request) {
      logins.delete(parseCookie(request.headers.get('cookie') ?? '').hosted);
      const back = params.get(provider.logoutParam ?? 'post_logout_redirect_uri');
      return back ? redirect(back) : new Response('Logged out');
    },
  };

  provider.handle = async (request) => {
    const url = new URL(request.url);
    const params = new URLSearchParams([
      ...url.searchParams,
      ...new URLSearchParams(await request.text()),
    ]);
    const last = url.pathname.split('/').at(-1).replace('logout', 'end_session');
    const endpoint = last === 'token' ? (params.has('code') ? 'code' : 'refresh') : last;
    provider.calls.push({ endpoint, params });
    const known =
      provider.authenticates?.(params, request, endpoint) ??
      params.get('client_secret') === CLIENT_SECRET;
    if (/token|revocation/.test(last) && !(await known)) return provider.refusesClient();
    const usual = async () =>
      provider.objects(endpoint, params, request, provider) ??
      endpoints[endpoint]?.(params, request) ??
      new Response(null, { status: 404 });
    return provider.on[endpoint]?.(params, usual) ?? usual();
  };
  return provider;
}
