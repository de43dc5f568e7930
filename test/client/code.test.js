// @vitest-environment happy-dom
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { failure, json, makeKey, setUp } from '../support/scripted-provider.js';
import { useFakeTime } from '../support/time.js';

useFakeTime();
const setUpCode = (overrides, options) => setUp({ responseType: 'code', ...options }, overrides);

test('sends PKCE and state, exchanges the code, and keeps no refresh token', async () => {
  const { provider, client } = setUpCode({
    tokens: { refresh_token: 'refresh', expires_in: '3600' },
  });
  const session = await client.getSession();
  const [[{ params }], [{ init }]] = [provider.sent('authorize'), provider.sent('token')];

  expect(Object.fromEntries(init.body)).toEqual({
    grant_type: 'authorization_code',
    client_id: 'widget',
    code: 'code-0',
    code_verifier: expect.stringMatching(/^[\w-]{43}$/),
    redirect_uri: location.origin,
  });
  expect(init).toMatchObject({ credentials: 'omit', redirect: 'manual' });
  expect(Object.fromEntries(params)).toMatchObject({
    code_challenge: createHash('sha256').update(init.body.get('code_verifier')).digest('base64url'),
    code_challenge_method: 'S256',
    state: expect.stringMatching(/^[\w-]{43}$/),
  });
  expect(session).toEqual({
    token: 'access-code-0',
    idToken: expect.stringMatching(/^ey/),
    claims: expect.objectContaining({ sub: 'alice' }),
    expiresAt: Date.now() + 3_600_000,
  });
});

test("with no expires_in, the id_token's life stands in", async () => {
  const { client } = setUpCode({ tokens: { expires_in: undefined } });
  expect((await client.getSession()).expiresAt).toBe(Date.now() + 300_000);
});

test.each([{ state: undefined }, { state: 'other' }, { iss: 'https://other.test' }])(
  'a reply with %j is refused before the code is used',
  async (reply) => {
    const { provider, client } = setUpCode({ reply });
    expect([(await failure(client.getToken())).code, provider.count('token')]).toEqual([
      'invalid_token',
      0,
    ]);
  },
);

test.each([
  [{ claims: { nonce: 'other' } }, 'invalid_token', 'nonce'],
  [{ claims: { at_hash: 'other' } }, 'invalid_token', 'at_hash'],
  [{ tokens: { id_token: undefined } }, 'invalid_response', 'id_token'],
  [{ tokens: { access_token: '' } }, 'invalid_response', 'access_token'],
  [{ on: { token: () => new Response(null, { status: 403 }) } }, 'provider_error', '403'],
])('%j gives %s', async (overrides, code, cause) => {
  expect(await failure(setUpCode(overrides).client.getToken())).toMatchObject({
    code,
    message: expect.stringContaining(cause),
  });
});

test.each([
  ['ES256', 'sha256'],
  ['ES384', 'sha384'],
  ['Ed25519', 'sha512'],
])('at_hash under %s is half of %s', async (alg, hash) => {
  const digest = createHash(hash).update('access-code-0').digest();
  const claims = { at_hash: digest.subarray(0, digest.length / 2).toString('base64url') };
  expect(await setUpCode({ claims, key: await makeKey('key', alg) }).client.getToken()).toBe(
    'access-code-0',
  );
});

test('an error that quotes the code does not repeat it', async () => {
  const token = () =>
    json({ error: 'invalid_grant', error_description: 'No code-0' }, { status: 400 });
  const error = await failure(setUpCode({ on: { token } }).client.getToken());
  expect(error).toMatchObject({ code: 'provider_error', oauthError: 'invalid_grant', status: 400 });
  expect(error.message).not.toContain('code-0');
});

test.each([
  ['provider.clientAuthentication', true],
  ['SILENT_TOKEN_CLIENT_SECRET', true],
  ['Cross-Origin-Opener-Policy', true],
  ['token_endpoint_auth_method', true],
  ['SplxlOBeZQQYbYS6WxSbIA', false],
  ['tGzvJOkFXGQxTlKWIAbcde', false],
  ['abcdefabcdefabcdefabcdef', false],
  ['ABCDEFGHIJKLMNOPQRSTUV', false],
  ['0b1c7f0e-5d0a-4a6e-9c57-3f1f6f6f2a11', false],
])('in an error, whether %s stays readable is %s', async (word, readable) => {
  const token = () =>
    json({ error: 'invalid_client', error_description: `Check ${word} now` }, { status: 400 });
  const { message } = await failure(setUpCode({ on: { token } }).client.getToken());
  expect(message).toContain(`Check ${readable ? word : '...'} now`);
});

describe('encodings', () => {
  const xml = (encoding, text) =>
    `<?xml version="1.0"${encoding ? ` encoding='${encoding}'` : ''}?><oauth><error>x</error><error_description>${text}</error_description></oauth>`;
  const legacy = (...args) => Buffer.from(xml(...args), 'latin1');
  test.each([
    ['its declaration', legacy('ISO-8859-1', 'Zo\xeb'), undefined, 'Zoë'],
    ['a declaration of two-byte characters', legacy('Shift_JIS', '\x8eR\x93c'), undefined, '山田'],
    ['its media type', legacy('', '\xc4\xe0'), 'windows-1251', 'Да'],
    [
      'its media type before its declaration',
      Buffer.from(xml('ISO-8859-1', 'Zoë')),
      'utf-8',
      'Zoë',
    ],
    [
      'its declaration, where the media type does not fit',
      legacy('ISO-8859-1', 'Zo\xeb'),
      'utf-8',
      'Zoë',
    ],
    [
      'its byte-order mark before all',
      Buffer.from(`\ufeff${xml('ISO-8859-1', 'Zoë')}`),
      'latin1',
      'Zoë',
    ],
    [
      'its bytes, which are not the UTF-16 that .NET declares',
      Buffer.from(xml('utf-16', 'Zoë!')),
      undefined,
      'Zoë!',
    ],
    ['its bytes, where the name is unknown', Buffer.from(xml('x-none', 'Zoë')), undefined, 'Zoë'],
  ])('XML is read by %s', async (_, bytes, charset, text) => {
    const headers = { 'content-type': `text/xml${charset ? `; charset=${charset}` : ''}` };
    const token = () => new Response(bytes, { status: 400, headers });
    expect((await failure(setUpCode({ on: { token } }).client.getToken())).message).toContain(text);
  });

  function replying(body, options, status = 200) {
    const token = async (_, usual) =>
      new Response(body.replace('ID', (await (await usual()).json()).id_token), { status });
    return setUpCode({ on: { token } }, options);
  }

  test.each([
    ['json', 'application/json'],
    ['xml', 'application/xml'],
    ['form', 'application/x-www-form-urlencoded'],
  ])('tokenFormat %s asks for %s, and takes whatever comes', async (tokenFormat, accept) => {
    const { provider, client } = replying('access_token=a&id_token=ID', { tokenFormat });
    expect(await client.getToken()).toBe('a');
    expect(provider.sent('token')[0].init.headers).toEqual({ accept });
  });

  test.each([
    'access_token=a%26b+%C3%A9&token_type=bearer&.issued=x&expires_in=60&id_token=ID\r\n',
    '<oauth><access_token>a&amp;b &#xE9;</access_token><expires_in>60</expires_in><id_token>ID</id_token></oauth>',
    `\ufeff<?xml version="1.0" encoding="utf-8"?>\r\n<!-- from OWIN -->\r\n<oauth type="object">
      <ext><access_token>nested</access_token></ext><empty /><_x002E_issued>x</_x002E_issued>
      <access_token type='string'><![CDATA[a&b]]> &#233;</access_token>
      <expires_in type="number"> 60 </expires_in><id_token>ID</id_token >
    </oauth>\r\n`,
  ])('decodes %j', async (body) => {
    expect(await replying(body).client.getSession()).toMatchObject({
      token: 'a&b é',
      expiresAt: Date.now() + 60_000,
    });
  });

  test.each(['<oauth><error>invalid_client</error></oauth>', 'error=invalid_client'])(
    'reads the error in %s',
    async (body) => {
      expect((await failure(replying(body, {}, 400).client.getToken())).oauthError).toBe(
        'invalid_client',
      );
    },
  );

  const members = '<access_token>a</access_token><id_token>ID</id_token>';
  test.each([
    `<!DOCTYPE oauth [<!ENTITY a "b">]><oauth>${members}</oauth>`,
    `<?xml version="1.0"?><!doctype oauth><oauth>${members}</oauth>`,
    `<oauth>${members}`,
    `<other>${members}</other>`,
    `<oauth>${members}</oauth><oauth/>`,
    `<oauth>${members}<a></b></oauth>`,
    `<oauth>${members}<a>&unknown;</a></oauth>`,
    `<oauth>${members}<access_token>b</access_token></oauth>`,
    'access_token=a&access_token=b&id_token=ID',
  ])('refuses %s', async (body) => {
    expect((await failure(replying(body).client.getToken())).code).toBe('invalid_response');
  });
});

test.each([
  ['https://a.test', ['https://a.test']],
  [
    ['https://b.test', 'https://a.test'],
    ['https://a.test', 'https://b.test'],
  ],
])('the resource %j goes to both endpoints', async (resource, expected) => {
  const { provider, client } = setUpCode({}, { params: { resource } });
  await client.getToken();
  const [[{ params }], [{ init }]] = [provider.sent('authorize'), provider.sent('token')];
  expect([params.getAll('resource'), init.body.getAll('resource')]).toEqual([expected, expected]);
});

test.each([
  ['DPoP', 'invalid_response'],
  ['bearer', 'alice'],
  [undefined, 'alice'],
])('the token_type %s gives %s', async (token_type, outcome) => {
  const call = setUpCode({ tokens: { token_type } }).client.getSession();
  expect(
    await call.then(
      ({ claims }) => claims.sub,
      ({ code }) => code,
    ),
  ).toBe(outcome);
});

test('a reply with no iss is refused where discovery promises one', async () => {
  const metadata = { authorization_response_iss_parameter_supported: true };
  const { provider, client } = setUpCode({ metadata });
  expect((await failure(client.getToken())).message).toContain('"iss"');
  provider.reply = { iss: provider.issuer };
  expect(await client.getToken()).toBeTypeOf('string');
});
