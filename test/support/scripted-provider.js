import { exportJWK, generateKeyPair, CompactSign } from 'jose';
import { createClient } from 'silent-token';
import { onTestFinished, vi } from 'vitest';

export const AUTHORITY = 'https://id.example.test';

export async function makeKey(kid, alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return { alg, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } };
}

const firstKey = await makeKey('first');

export const json = (fields, init) => new Response(JSON.stringify(fields), init);
export const never = () => new Promise(() => {});
export const offline = () => Promise.reject(new TypeError('Failed to fetch'));
export const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Stands in for `fetch` with a provider that can say anything, also what the real middleware never
 * would. `on[endpoint] = (request, usual) => Response` overrides an endpoint.
 */
export function scriptProvider(overrides) {
  const provider = {
    issuer: AUTHORITY,
    user: 'alice',
    lifetime: 300,
    /** How far the provider's clock is ahead of the device's. */
    clockAheadMs: 0,
    exposesDate: true,
    key: firstKey,
    published: undefined,
    claims: {},
    header: {},
    reply: {},
    tokens: {},
    metadata: {},
    on: {},
    requests: [],
    sent: (endpoint) => provider.requests.filter((request) => request.endpoint === endpoint),
    count: (endpoint) => provider.sent(endpoint).length,
    ...overrides,
  };
  const now = () => Date.now() + provider.clockAheadMs;
  const authorizations = new Map();

  provider.sign = (params) => {
    const iat = Math.floor(now() / 1000);
    const { key, issuer, user, lifetime } = provider;
    const [aud, nonce, scope] = ['client_id', 'nonce', 'scope'].map((name) => params.get(name));
    const claims = { iss: issuer, sub: user, aud, nonce, scope, iat, exp: iat + lifetime };
    return new CompactSign(
      Uint8Array.from(Buffer.from(JSON.stringify({ ...claims, ...provider.claims }))),
    )
      .setProtectedHeader({ alg: key.alg, kid: key.jwk.kid, ...provider.header })
      .sign(key.privateKey);
  };

  const endpoints = {
    discovery: () =>
      json({
        issuer: provider.issuer,
        authorization_endpoint: `${AUTHORITY}/authorize`,
        token_endpoint: `${AUTHORITY}/token`,
        jwks_uri: `${AUTHORITY}/jwks`,
        end_session_endpoint: `${AUTHORITY}/logout`,
        ...provider.metadata,
      }),
    jwks: () => json({ keys: provider.published ?? [provider.key.jwk] }),
    async authorize({ params }) {
      const headers = provider.exposesDate ? { date: new Date(now()).toUTCString() } : {};
      const send = (fields, status) =>
        new Response(`while(1);${JSON.stringify(fields)}`, { status, headers });
      if (!provider.user) return send({ error: 'login_required', ...provider.reply }, 403);
      const nonce = params.get('nonce');
      if (params.get('response_type') === 'code') {
        const code = `code-${authorizations.size}`;
        authorizations.set(code, params);
        return send({ code, state: params.get('state'), nonce, ...provider.reply }, 200);
      }
      const { lifetime } = provider;
      return send({ token: await provider.sign(params), lifetime, nonce, ...provider.reply }, 200);
    },
    token: async ({ init }) =>
      json({
        access_token: `access-${init.body.get('code')}`,
        token_type: 'Bearer',
        expires_in: provider.lifetime,
        id_token: await provider.sign(authorizations.get(init.body.get('code'))),
        ...provider.tokens,
      }),
    'silent-token': () => json({}),
    api: () => json({}),
  };

  vi.stubGlobal('fetch', (input, init) => {
    const url = new URL(input.url ?? input);
    const last = url.pathname.split('/').at(-1).replace('openid-configuration', 'discovery');
    const endpoint = url.origin === AUTHORITY ? last : 'api';
    const request = { endpoint, url, params: url.searchParams, input, init, at: Date.now() };
    provider.requests.push(request);
    const usual = async () => endpoints[endpoint](request);
    return Promise.resolve(provider.on[endpoint]?.(request, usual) ?? usual());
  });
  return provider;
}

/** A scripted provider and a client of it, which is disposed of after the test. */
export function setUp(options, overrides) {
  const provider = scriptProvider(overrides);
  const client = createClient({ authority: AUTHORITY, clientId: 'widget', ...options });
  onTestFinished(client.dispose);
  return { provider, client };
}

/** The error that a promise rejects with. */
export function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('The call should have failed.')),
    (error) => error,
  );
}
