// @vitest-environment happy-dom
import { createClient } from 'silent-token';
import { describe, expect, test } from 'vitest';
import { AUTHORITY, failure, json, offline, setUp } from '../support/scripted-provider.js';

const [ORDERS, FILES] = ['https://api.example.test', 'https://files.example.test'];
const OF_ORDERS = { scope: 'orders', params: { resource: ORDERS } };
const apis = {
  [ORDERS]: OF_ORDERS,
  [`${ORDERS}/catalog`]: { ...OF_ORDERS, optional: true },
  [FILES]: { scope: 'files', params: { resource: FILES } },
};

/** Each access token says what it was asked for, and how many were issued before it. */
function setUpApis(overrides, options) {
  const { provider, client } = setUp({ apis, ...options }, overrides);
  provider.on.token = async ({ init }, usual) => {
    const tokens = await (await usual()).json();
    const accessToken = `${init.body.get('resource')}#${provider.count('token')}`;
    return json({ ...tokens, access_token: accessToken });
  };
  const bearers = () => provider.sent('api').map(({ init }) => init?.headers?.authorization);
  return { provider, client, bearers };
}

test('each API gets its own access token, and any other URL none', async () => {
  const { provider, client, bearers } = setUpApis();
  for (const url of [`${ORDERS}/orders/7`, `${FILES}/a.txt`, `${ORDERS}/catalog`, `${FILES}.evil`])
    await client.fetch(url);
  expect(bearers()).toEqual([
    `Bearer ${ORDERS}#1`,
    `Bearer ${FILES}#2`,
    `Bearer ${ORDERS}#1`,
    undefined,
  ]);
  expect(provider.sent('authorize').map(({ params }) => params.get('scope'))).toEqual([
    'openid orders',
    'openid files',
  ]);
});

test.each([
  [`${ORDERS}/v1/admin/users`, 'openid admin'],
  [`${ORDERS}/v1/administer`, 'openid v1'],
  [`${ORDERS}/v1/public/a`, 'openid default'],
  [`${ORDERS}/v10`, 'openid root'],
])('the longest entry of apis or apiUrls decides for %s', async (url, scope) => {
  const { client } = setUp({
    scope: 'default',
    apiUrls: [`${ORDERS}/v1/public`, `${ORDERS}/v1`],
    apis: {
      [`${ORDERS}/v1/`]: { scope: 'v1' },
      [' HTTPS://API.example.test:443 ']: { scope: 'root' },
      [`${ORDERS}/v1/admin`]: { scope: 'admin' },
    },
  });
  expect([client.isApiUrl(url), (await client.getSession({ url })).claims.scope]).toEqual([
    true,
    scope,
  ]);
});

test('getSession gives no token for a URL that is no API', async () => {
  const { provider, client } = setUpApis();
  const { code, message } = await failure(client.getSession({ url: 'https://other.test/?secret' }));
  expect([code, message.includes('secret'), provider.requests]).toEqual([
    'invalid_config',
    false,
    [],
  ]);
});

test('a retry renews the token that was refused, and no other', async () => {
  const { provider, client, bearers } = setUpApis();
  const ofOrders = await client.getToken({ url: ORDERS });
  provider.on.api = () => json({}, { status: provider.count('api') === 1 ? 401 : 200 });
  await client.fetch(FILES);
  expect(bearers()).toEqual([`Bearer ${FILES}#2`, `Bearer ${FILES}#3`]);
  expect(await client.getRetryToken(await client.getSession({ url: FILES }))).toBe(`${FILES}#4`);
  expect(await client.getToken({ url: ORDERS })).toBe(ofOrders);
});

describe('an optional API', () => {
  test("gets a signed-out visitor's request with no token, and another API gets none at all", async () => {
    const { client, bearers } = setUpApis({ user: undefined });
    expect((await client.fetch(`${ORDERS}/catalog/7`)).ok).toBe(true);
    expect((await failure(client.fetch(`${ORDERS}/orders`))).code).toBe('login_required');
    expect(bearers()).toEqual([undefined]);
  });

  test('costs a visitor who is known to be signed out no further question', async () => {
    const { provider, client } = setUpApis({ user: undefined });
    client.subscribe(() => {});
    for (let index = 0; index < 3; index++) await client.fetch(`${ORDERS}/catalog`);
    expect([provider.count('authorize'), provider.count('api')]).toEqual([1, 3]);
  });

  test('is not called anonymously for a user whose token meets an outage', async () => {
    const { provider, client } = setUpApis();
    provider.on.authorize = offline;
    expect((await failure(client.fetch(`${ORDERS}/catalog`))).code).toBe('network_error');
  });

  test.each([
    ['GET', [`Bearer ${ORDERS}#1`, undefined]],
    ['POST', [`Bearer ${ORDERS}#1`]],
  ])('that refuses a user who has left gets a %s with these tokens: %j', async (method, sent) => {
    const { provider, client, bearers } = setUpApis();
    provider.on.api = () => ((provider.user = undefined), json({}, { status: 401 }));
    await client.fetch(`${ORDERS}/catalog`, { method }).catch(() => {});
    expect(bearers()).toEqual(sent);
  });
});

test.each([
  [[ORDERS], 'apis must be an object'],
  [{ '/orders': {} }, 'apis["/orders"]'],
  [{ 'http://api.example.test': {} }, 'https'],
  [{ [ORDERS]: 'orders' }, `apis["${ORDERS}"] must be an object`],
  [{ [ORDERS]: { scope: ['orders'] } }, `apis["${ORDERS}"].scope`],
  [{ [ORDERS]: { params: { nonce: 'x' } } }, `apis["${ORDERS}"].params`],
  [{ [ORDERS]: { optional: 'false' } }, `apis["${ORDERS}"].optional`],
  [{ [ORDERS]: { resource: ORDERS } }, 'without resource'],
  [{ [ORDERS]: {}, [`${ORDERS}/`]: {} }, 'two keys'],
])('apis: %j is refused, naming %s', (given, cause) => {
  expect(() => createClient({ authority: AUTHORITY, clientId: 'widget', apis: given })).toThrow(
    expect.objectContaining({ code: 'invalid_config', message: expect.stringContaining(cause) }),
  );
});
