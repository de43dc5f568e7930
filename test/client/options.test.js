import { execFileSync } from 'node:child_process';
import { createClient } from 'silent-token';
import { expect, test, vi } from 'vitest';
import { AUTHORITY, failure, offline, setUp } from '../support/scripted-provider.js';

test.each([
  [{ authority: undefined }, 'authority'],
  [{ authority: 'id.example.test' }, 'authority'],
  [{ authority: 'http://id.example.test' }, 'https'],
  [{ authority: 'http://localhost.example.test' }, 'https'],
  [{ authority: 'https://user:password@id.example.test' }, 'authority'],
  [{ authority: 'https://id.example.test?x' }, 'query'],
  [{ clientId: ' ' }, 'clientId'],
  [{ scope: ['openid'] }, 'scope'],
  [{ responseType: 'id_token token' }, 'RFC 9700'],
  [{ tokenFormat: 'yaml' }, 'tokenFormat'],
  [{ jwksUri: 'http://id.example.test/jwks' }, 'jwksUri'],
  [{ jwks: {} }, 'jwks'],
  [{ apiUrls: 'https://api.example.test' }, 'apiUrls'],
  [{ apiUrls: ['/api'] }, 'apiUrls'],
  [{ onEvent: 'report' }, 'onEvent'],
  [{ timeoutMs: 0 }, 'timeoutMs'],
  [{ timeoutMs: NaN }, 'timeoutMs'],
  [{ clockToleranceSeconds: -1 }, 'clockToleranceSeconds'],
  [{ params: 'a=b' }, 'params'],
  [{ params: { claims: {} } }, 'params.claims'],
  ...['nonce', 'Redirect_URI', 'prompt', 'response_mode', 'request_uri'].map((name) => [
    { params: { [name]: 'x' } },
    name,
  ]),
])('%j is refused at once, naming %s', (options, cause) => {
  expect(() => createClient({ authority: AUTHORITY, clientId: 'widget', ...options })).toThrow(
    expect.objectContaining({ code: 'invalid_config', message: expect.stringContaining(cause) }),
  );
});

test.each([
  ['apiUrl', 'apiUrls'],
  ['scopes', 'scope'],
  ['response_type', 'responseType'],
  ['clientID', 'clientId'],
  ['audience', 'params'],
  ['cfasync', undefined],
])('the option %s gets a warning that names %s, and throws nothing', (given, meant) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  createClient({ authority: AUTHORITY, clientId: 'widget', [given]: 'x' });
  expect(warn.mock.calls).toEqual(meant ? [[expect.stringMatching(`${given}. Use ${meant}`)]] : []);
});

test("a call's misspelt option gets a warning too", async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { client } = setUp();
  await failure(client.getToken({ scopes: ['orders'] }));
  await failure(client.signOut({ everyWhere: true }));
  expect(warn.mock.calls.join()).toMatch(/Use scope.*Use everywhere/);
});

test('a network_error has the whole doctor command, in which a client id stays text', async () => {
  vi.stubGlobal('location', { origin: 'https://shop.example' });
  const { client } = setUp({ clientId: "it's $(mine)" }, { on: { authorize: offline } });
  const { message } = await failure(client.getToken());
  const command = message.slice(message.indexOf('npx '));
  expect(execFileSync('sh', ['-c', `printf '%s|' ${command}`], { encoding: 'utf8' })).toBe(
    `npx|silent-token|doctor|--authority|${AUTHORITY}|--client-id|it's $(mine)|--origin|https://shop.example|--response-type|id_token|`,
  );
});

test('no options at all are refused', () => {
  expect(() => createClient()).toThrow(expect.objectContaining({ code: 'invalid_config' }));
});

test.each(['http://localhost:1', 'http://127.0.0.1:1', 'http://[::1]:1', 'http://id.localhost'])(
  'plain http is fine on %s',
  (authority) =>
    expect(createClient({ authority, clientId: 'widget' }).getState()).toEqual({ status: 'idle' }),
);

test("a call's bad options reject and do not throw", async () => {
  const call = setUp().client.getToken({ params: { state: 'x' } });
  expect((await failure(call)).code).toBe('invalid_config');
});

test.each([
  ['no page', {}, 'origin'],
  ['a file', { location: { origin: 'file://' } }, 'origin'],
  ['an app', { location: { origin: 'capacitor://localhost' } }, 'no http or https'],
  ['an extension', { location: { origin: 'chrome-extension://abc' } }, 'no http or https'],
  ['a sandboxed frame', { location: { origin: 'https://a.test' }, origin: 'null' }, 'origin'],
  [
    'an old browser',
    { location: { origin: 'https://a.test' }, structuredClone: undefined },
    'structuredClone',
  ],
  [
    'a test environment',
    { location: { origin: 'http://localhost' }, crypto: {} },
    'docs/sdk/testing.md',
  ],
  [
    'an insecure page',
    { location: { origin: 'http://a.test' }, isSecureContext: false, crypto: {} },
    'HTTPS',
  ],
])('%s is unsupported, and sends nothing', async (_, globals, cause) => {
  for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
  const { provider, client } = setUp();
  for (const call of [client.getToken, client.signIn]) {
    expect(await failure(call())).toMatchObject({
      code: 'unsupported_environment',
      message: expect.stringContaining(cause),
    });
  }
  expect(provider.requests).toEqual([]);
});

test('a page that has replaced performance is told so', async () => {
  const { client } = setUp();
  vi.stubGlobal('performance', {});
  const error = await failure((client.subscribe(() => {}), client.getToken()));
  vi.unstubAllGlobals();
  expect([error.code, error.message]).toEqual([
    'unsupported_environment',
    expect.stringContaining('performance'),
  ]);
});
