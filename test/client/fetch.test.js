import { beforeEach, expect, test, vi } from 'vitest';
import { json, setUp } from '../support/scripted-provider.js';

const API = 'https://api.example.test/v1';
const bearer = ({ input, init }) =>
  new Headers(init?.headers ?? input.headers).get('authorization');

beforeEach(() => {
  vi.stubGlobal('location', { origin: 'https://api.example.test' });
  vi.stubGlobal('document', Object.assign(new EventTarget(), { baseURI: `${API}/page` }));
});

test.each([API, `${API}/`, `${API}/users?x=1`, 'HTTPS://API.example.test:443/v1/a'])(
  '%s gets the token',
  async (url) => {
    const { provider, client } = setUp({ apiUrls: [`${API}/`] });
    await client.fetch(url);
    expect(bearer(provider.sent('api')[0])).toBe(`Bearer ${await client.getToken()}`);
  },
);

test.each([
  'https://api.example.test.other.test/v1',
  'https://api.example.test@other.test/v1',
  '//other.test/v1',
  'https://api.example.test:8443/v1',
  'http://api.example.test/v1',
  'https://api.example.test/v10',
  'https://api.example.test/V1',
  `${API}/../admin`,
  `${API}/%2e%2e/admin`,
  `${API}/..%2Fadmin`,
  `${API}/..;/admin`,
  `https://other.test/?${API}`,
])('%s does not', async (url) => {
  const { provider, client } = setUp({ apiUrls: [API] });
  expect(client.isApiUrl(url)).toBe(false);
  // Outside a browser, `fetch` refuses a relative URL.
  await client.fetch(url).catch((error) => expect(error).toBeInstanceOf(TypeError));
  expect(
    provider.requests.filter((request) => request.endpoint !== 'api' || bearer(request)),
  ).toEqual([]);
});

test('a relative URL is resolved against the page', () => {
  const { isApiUrl } = setUp({ apiUrls: [API] }).client;
  expect(['users', '/v1/users', '../admin'].map((url) => isApiUrl(url))).toEqual([
    true,
    true,
    false,
  ]);
});

test('an empty list sends the token nowhere', async () => {
  const { provider, client } = setUp();
  await client.fetch(API);
  expect(provider.requests.map(bearer)).toEqual([null]);
});

test("the caller's own Authorization is left alone", async () => {
  const { provider, client } = setUp({ apiUrls: [API] });
  await client.fetch(API, { headers: { authorization: 'Basic abc' } });
  expect(provider.requests.map(bearer)).toEqual(['Basic abc']);
});

test.each([
  ['a URL that is no API', 'https://other.test/', [['x-own', '1']]],
  ['an API', API, [['x-own', '1']]],
  [
    'an API, with its own Authorization',
    API,
    [
      ['authorization', 'Basic abc'],
      ['x-own', '1'],
    ],
  ],
])('headers that are given as an iterator reach %s', async (_, url, pairs) => {
  const { provider, client } = setUp({ apiUrls: [API] });
  await client.fetch(url, { headers: pairs.values() });
  expect([...new Headers(provider.sent('api')[0].init.headers)]).toEqual(
    expect.arrayContaining(pairs),
  );
});

test.each([
  ['options', (init) => [API, init]],
  ['a Request', (init) => [new Request(API, init)]],
  ['a stream', (init) => [API, { ...init, body: new Blob([init.body]).stream(), duplex: 'half' }]],
])('a 401 is retried once, with the headers and body of %s', async (_, call) => {
  const { provider, client } = setUp(
    { apiUrls: [API] },
    { on: { api: () => json({}, { status: 401 }) } },
  );
  const response = await client.fetch(
    ...call({ method: 'PUT', headers: { 'x-own': '1' }, body: 'säved' }),
  );
  const sent = provider.sent('api');
  expect(response.status).toBe(401);
  expect(new Set(sent.map(bearer)).size).toBe(2);
  for (const request of sent) {
    const input = new Request(request.input, request.init);
    expect([input.method, input.headers.get('x-own'), await input.text()]).toEqual([
      'PUT',
      '1',
      'säved',
    ]);
  }
  expect(sent).toHaveLength(2);
});

test('many 401s share one renewal', async () => {
  const { provider, client } = setUp({ apiUrls: [API] });
  const revoked = `Bearer ${await client.getToken()}`;
  provider.on.api = (request) => json({}, { status: bearer(request) === revoked ? 401 : 200 });
  const responses = await Promise.all(Array.from({ length: 10 }, () => client.fetch(API)));
  expect([responses.every(({ ok }) => ok), provider.count('authorize')]).toEqual([true, 2]);
});

test('a request is not replayed as another user', async () => {
  const { provider, client } = setUp(
    { apiUrls: [API] },
    { on: { api: () => json({}, { status: 401 }) } },
  );
  await client.getToken();
  provider.user = 'bob';
  expect((await client.fetch(API, { method: 'DELETE' })).status).toBe(401);
  expect([provider.count('api'), client.getState().claims.sub]).toEqual([1, 'bob']);
});

test('a request is not replayed after clear()', async () => {
  const { provider, client } = setUp({ apiUrls: [API] });
  provider.on.api = () => (client.clear(), json({}, { status: 401 }));
  await expect(client.fetch(API)).rejects.toMatchObject({ code: 'cancelled' });
  expect([provider.count('api'), client.getState().status]).toEqual([1, 'idle']);
});

test.each([
  ['POST', 1],
  ['GET', 2],
])('a %s that gets its 401 after a redirect is sent %i time(s)', async (method, times) => {
  const redirected = () =>
    Object.defineProperty(json({}, { status: 401 }), 'redirected', { value: true });
  const { provider, client } = setUp({ apiUrls: [API] }, { on: { api: redirected } });
  expect([(await client.fetch(API, { method })).status, provider.count('api')]).toEqual([
    401,
    times,
  ]);
});

test.each([
  ['a form', () => new URLSearchParams('a=1'), (body) => body.set('a', '2')],
  ['bytes', () => new TextEncoder().encode('a=1'), (body) => body.fill(0)],
])('%s that changes after the call goes out as it was', async (_, make, change) => {
  const { provider, client } = setUp({ apiUrls: [API] });
  const body = make();
  const call = client.fetch(API, { method: 'POST', body });
  change(body);
  await call;
  expect(await new Response(provider.sent('api')[0].init.body).text()).toBe('a=1');
});

test.each([
  ['as the input', (request) => [request]],
  ['as the options', (request) => [API, request]],
])('a Request %s keeps its method and its referrer policy', async (_, toArguments) => {
  const { provider, client } = setUp({ apiUrls: [API] });
  await client.fetch(
    ...toArguments(new Request(API, { method: 'DELETE', referrerPolicy: 'no-referrer' })),
  );
  const [{ input, init }] = provider.sent('api');
  expect(new Request(input, init)).toMatchObject({
    method: 'DELETE',
    referrerPolicy: 'no-referrer',
  });
});
