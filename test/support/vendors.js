// The habits of providers that cannot be run here, as their documentation and issue threads give them.
import { refuse } from './hosted-provider.js';
import { CLIENT_SECRET } from './process.js';

export const TENANT = '11111111-2222-3333-4444-555555555555';
const STANDARD = ['openid', 'profile', 'email'];
const wantsOffline = (params) => params.get('scope').includes('offline_access');
const words = (text) => text?.split(' ') ?? [];
const byBasic = (_, { headers }) =>
  headers.get('authorization') === `Basic ${btoa(`abc123:${CLIENT_SECRET.replaceAll(' ', '+')}`)}`;

const apiOf = (scope) => /^(api:\/\/.+)\/\w+$/.exec(scope)?.[1];
const apisIn = (scopes) => [...new Set(scopes.flatMap((scope) => apiOf(scope) ?? []))];

export const VENDORS = {
  Auth0: {
    refreshes: wantsOffline,
    refusesClient: () => refuse('access_denied', 401, 'Unauthorized'),
    claims: { groups: undefined, 'https://widget.example/roles': ['moderator'] },
    accessClaims: (scopes, _, { params }) =>
      params.has('audience') && {
        aud: [params.get('audience'), 'https://tenant.eu.auth0.com/userinfo'],
        scope: scopes.join(' '),
      },
  },
  Okta: {
    refreshes: wantsOffline,
    renewsRefreshToken: (form) => !form.has('scope') || wantsOffline(form),
    // This is the org's own server, which has no scopes of an API's.
    knownScopes: [...STANDARD, 'offline_access', 'groups'],
    scopeForGroups: 'groups',
    claimsInIdToken: ['name', 'email'],
    claims: { given_name: 'Alice', groups: ['moderator'] },
    accessClaims: (scp) => ({ aud: 'https://org.okta.com', scp }),
    authenticates: byBasic,
    objects: (endpoint, params) =>
      endpoint === 'end_session' && !params.get('id_token_hint')
        ? refuse('invalid_request')
        : undefined,
  },
  'Entra ID': {
    refreshes: wantsOffline,
    rotates: false,
    knownScopes: [
      ...STANDARD,
      'offline_access',
      'api://orders/read',
      'api://orders/write',
      'api://abc123/use',
    ],
    claims: { tid: TENANT, roles: ['moderator'] },
    metadata: { revocation_endpoint: undefined },
    saysScope: (scopes) => (apisIn(scopes).length ? scopes.filter(apiOf) : scopes).join(' '),
    // A token has every scope of its API that the user has consented to.
    accessClaims(scopes, _, grant) {
      const [aud] = apisIn(scopes);
      const consented = grant.scopes.filter((scope) => apiOf(scope) === aud);
      return aud && { aud, scp: consented.map((scope) => scope.split('/').at(-1)).join(' ') };
    },
    objects(endpoint, params, _, provider) {
      const scopes = words(params.get('scope'));
      if (endpoint === 'userinfo')
        return Response.json({ sub: provider.grants.at(-1).sub, name: 'alice by name' });
      if (/code|refresh/.test(endpoint) && apisIn(scopes).length > 1)
        return refuse('invalid_request', 400, 'AADSTS28000: more than one resource.');
      if (
        endpoint === 'code' &&
        !scopes.length &&
        apisIn(provider.grantOfCode(params.get('code')).scopes).length > 1
      )
        return refuse('invalid_request', 400, 'AADSTS28003: scope cannot be empty.');
      const isForItself = () =>
        apisIn(provider.grantOfRefreshToken(params.get('refresh_token')).scopes).includes(
          'api://abc123',
        );
      if (endpoint === 'refresh' && !scopes.length && isForItself())
        return refuse('invalid_request', 400, 'AADSTS90009: requesting a token for itself.');
    },
  },
  Google: {
    refreshes: (params) =>
      params.get('access_type') === 'offline' && params.get('prompt') === 'consent',
    rotates: false,
    givesSid: false,
    authTime() {},
    knownScopes: STANDARD,
    claims: { hd: 'corp.example', groups: undefined },
    metadata: { end_session_endpoint: undefined },
    saysScope: (scopes) =>
      scopes.join(' ').replace(/profile|email/g, 'https://www.googleapis.com/auth/userinfo.$&'),
  },
  Cognito: {
    base: 'https://login.widget.example',
    narrows: false,
    givesSid: false,
    knownScopes: [...STANDARD, 'orders/read', 'orders/write'],
    claims: { groups: undefined, 'cognito:groups': ['moderator'], email_verified: 'true' },
    saysScope() {},
    accessClaims: (scopes) => ({ aud: undefined, scope: scopes.join(' ') }),
    authenticates: (form, request, endpoint) =>
      byBasic(form, request) ||
      (endpoint !== 'revocation' && form.get('client_secret') === CLIENT_SECRET),
    logoutParam: 'logout_uri',
  },
  'Ory Hydra': {
    refreshes: wantsOffline,
    narrows: false,
    endsEarlierTokens: true,
    knownScopes: [...STANDARD, 'offline_access', 'orders', 'invoices'],
    claims: { roles: ['moderator'] },
    authenticates: byBasic,
  },
  Keycloak: {
    lifetime: 300,
    knownScopes: [...STANDARD, 'orders'],
    // Its default scopes are in every token, and its roles in the access token alone.
    saysScope: (scopes) => [...new Set([...scopes, 'profile', 'email'])].join(' '),
    accessClaims: (scopes) => ({
      aud: 'account',
      scope: scopes.join(' '),
      realm_access: { roles: ['moderator'] },
    }),
  },
};
