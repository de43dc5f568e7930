import { createClient } from 'silent-token';
import { createMockProvider } from 'silent-token/mock';
import { silentTokenServer } from 'silent-token/server';
import { expect, test, vi } from 'vitest';

const [ID, PAGE] = ['https://id.example.test', 'http://localhost'];

/** The JSON mode before IdentityServer3, where Alice is logged in. `atToken` may replace its token reply. */
function setUp(atToken = (reply) => reply) {
  const provider = createMockProvider({ authority: ID });
  provider.setOriginalServer(true);
  provider.signIn({ sub: 'alice' });
  const server = silentTokenServer({
    publicUrl: ID,
    clients: { 'test-client': { origins: [PAGE] } },
  });
  vi.stubGlobal('fetch', (url, init) =>
    server(
      new Request(url, { ...init, headers: { ...init.headers, origin: PAGE } }),
      async (request) => {
        const reply = await provider.handle(request);
        return request.url.endsWith('/token') ? atToken(reply) : reply;
      },
    ),
  );
  return (options) => createClient({ ...provider.clientOptions, ...options });
}

test('a page gets an id_token', async () => {
  expect((await setUp()().getSession()).claims.sub).toBe('alice');
});

test.each([
  ['json', undefined],
  ['xml', undefined],
  ['form', undefined],
  ['json', () => Response.json({ error: 'unauthorized_client' }, { status: 401 })],
])('a page whose code needs a secret is told to use the broker (%s, %#)', async (format, reply) => {
  const client = setUp(reply)({ responseType: 'code', tokenFormat: format });
  await expect(client.getToken()).rejects.toMatchObject({
    code: 'provider_error',
    oauthError: 'invalid_client',
    message: expect.stringMatching(/client secret.*use the broker/),
  });
});

test.each([
  ['a wrong secret', 'invalid_client', { client_secret: 'wrong' }],
  ['an assertion', 'invalid_client', { client_assertion: 'wrong' }],
  ['a header', 'invalid_client', {}, { authorization: 'Basic d3Jvbmc=' }],
  ["a server's redirect URI", 'invalid_client', { redirect_uri: `${PAGE}/callback` }],
  ['a used code', 'invalid_grant', {}],
])("the provider's refusal of %s is passed on as it came", async (_, error, form, headers) => {
  setUp(() => Response.json({ error }, { status: 400 }));
  const fields = { grant_type: 'authorization_code', code: 'c', redirect_uri: PAGE, ...form };
  const init = { method: 'POST', headers, body: new URLSearchParams(fields) };
  expect(await (await fetch(`${ID}/connect/token`, init)).json()).toEqual({ error });
});
