// A parser that took more than linear time would not get through the oversized inputs in the test's time.
import fc from 'fast-check';
import { createClient, SilentTokenError } from 'silent-token';
import {
  encodeTokenResponse,
  jsonResponseMode,
  sessionHandoff,
  tokenEncoding,
} from 'silent-token/server';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { readConfigFile } from '../../src/server/config/index.ts';
import { GATEWAY } from '../../src/server/gateway/index.ts';
import { signInQuery } from '../support/handoff.js';
import { withFile } from '../support/process.js';
import { AUTHORITY, json, setUp } from '../support/scripted-provider.js';

const PAGE = 'https://site-a.test';
const PIECES = [
  ...'<>/="\' &;{}[]:,\\.%?#-*\n',
  ...[
    '<oauth>',
    '</oauth>',
    '<a>',
    '<a ',
    ' b="c"',
    '<?',
    '<!--',
    '<![CDATA[',
    '&#x',
    'while(1);',
    'while',
    '{"a":',
    '\\"',
    '1e9',
  ],
  ...[
    'error',
    'token',
    'access_token',
    'format',
    'a=',
    'ey',
    'é',
    '__proto__',
    '/..',
    '%2e',
    'q=0',
    'text/xml',
  ],
];
const pieces = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 30 });
const text = fc.oneof(pieces, fc.string({ unit: 'binary' }), fc.json());
const body = fc.oneof(text, fc.uint8Array());
const headerText = fc.oneof(pieces, fc.string()).map((value) => value.replaceAll('\n', ''));

/** Each piece, repeated up to `size`, after each of the openings. */
const oversized = (size, openings = ['']) =>
  openings.flatMap((opening) =>
    PIECES.map((piece) => [
      opening + piece.repeat(Math.floor((size - opening.length) / Buffer.byteLength(piece))),
    ]),
  );

const feed = (arbitrary, examples, check) =>
  fc.assert(
    fc.asyncProperty(arbitrary, async (input) => void (await check(input))),
    { seed: 9700, endOnFailure: true, numRuns: 300 + examples.length, examples },
  );

describe('the client gives only its own errors', () => {
  beforeEach(() => vi.stubGlobal('location', { origin: PAGE }));
  const expectOwnError = (client) =>
    expect(client.getToken()).rejects.toBeInstanceOf(SilentTokenError);
  const openings = ['', '<oauth><a>', '<oauth ', 'a=', '{"a":'];

  test.each(['discovery', 'jwks', 'authorize', 'token'])('for any reply from %s', (endpoint) => {
    const { provider, client } = setUp({ responseType: 'code' });
    const examples = [
      ...oversized(2 ** 20, endpoint === 'token' ? openings : ['']),
      ['x'.repeat(2 ** 21)],
    ];
    return feed(body, examples, (reply) => {
      provider.on[endpoint] = () => new Response(reply);
      return expectOwnError(client);
    });
  });

  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    text,
    fc.constant({ toString: 1, valueOf: 1 }),
  );

  test('for any member of an error, or any token', () => {
    const { provider, client } = setUp();
    const reply = fc.record(
      { error: odd, error_description: odd, token: odd },
      { requiredKeys: [] },
    );
    const examples = oversized(400_000).flatMap(([long]) => [
      [{ token: long }],
      [{ error: 'x', error_description: long }],
    ]);
    return feed(reply, examples, (fields) => {
      provider.on.authorize = () => json(fields);
      return expectOwnError(client);
    });
  });

  test('for any signed claim or header', () => {
    const { provider, client } = setUp({ params: { max_age: 1e12 } });
    const claim = fc.constantFrom(
      'iss',
      'aud',
      'azp',
      'sub',
      'exp',
      'iat',
      'nbf',
      'nonce',
      'auth_time',
      'kid',
    );
    return feed(fc.tuple(claim, odd), [], ([name, value]) => {
      provider.claims = { auth_time: 0, [name]: value };
      provider.header = name === 'kid' ? { kid: value } : {};
      return client
        .getToken({ forceRefresh: true })
        .catch((error) => expect(error).toBeInstanceOf(SilentTokenError));
    });
  });

  test('for any option or API URL', () => {
    const name = fc.constantFrom(
      'authority',
      'clientId',
      'scope',
      'responseType',
      'issuer',
      'jwks',
      'jwksUri',
      'params',
      'apiUrls',
      'timeoutMs',
    );
    const { isApiUrl } = createClient({
      authority: AUTHORITY,
      clientId: 'a',
      apiUrls: [`${PAGE}/v1`],
    });
    const examples = oversized(500_000).map(([long]) => [['authority', `${AUTHORITY}/${long}`]]);
    return feed(fc.tuple(name, odd), examples, ([option, value]) => {
      if (typeof value === 'string') expect(isApiUrl(`${PAGE}/v1/${value}`)).toBeTypeOf('boolean');
      try {
        createClient({ authority: AUTHORITY, clientId: 'a', [option]: value });
      } catch (error) {
        expect(error.code).toBe('invalid_config');
      }
    });
  });
});

describe('the server answers and does not throw', () => {
  const site = { publicUrl: AUTHORITY, clients: { widget: { origins: [PAGE] } }, log() {} };
  const handoff = sessionHandoff({
    ...site,
    handoff: { cookies: ['sid'] },
    secret: 's'.repeat(32),
  });
  const jsonMode = jsonResponseMode(site);
  const redirectTo = (location) => new Response(null, { status: 302, headers: { location } });
  const ask = async (path, init, provider = () => redirectTo(`${PAGE}#error=login_required`)) =>
    handoff(
      new Request(AUTHORITY + path, { ...init, headers: { origin: PAGE, ...init?.headers } }),
      (request) => jsonMode(request, async () => provider()),
    );
  const SILENT = '/connect/authorize?client_id=widget&response_type=id_token&response_mode=json';
  const HANDOFF = '/connect/authorize/silent-token';
  const headerExamples = oversized(60_000).map(([long]) => [long.replaceAll('\n', '')]);

  test('for any query', () =>
    feed(text, oversized(60_000), async (query) => {
      expect([400, 403]).toContain((await ask(`${SILENT}&${query}`)).status);
      expect([200, 303, 400, 403]).toContain(
        (await ask(`${HANDOFF}?${signInQuery('widget', PAGE)}&${query}`)).status,
      );
    }));

  test('for any cookie', async () => {
    const signedOut = await ask(HANDOFF, {
      method: 'POST',
      body: 'client_id=widget&action=sign-out&remember=true',
    });
    const [name] = signedOut.headers.getSetCookie()[0].split('=');
    await feed(headerText, headerExamples, async (value) => {
      const headers = {
        cookie: `${name}=${value}; ${name.replace('site', '0.0.0')}=${value}; __Host-silent-token-login-x=${value}`,
      };
      expect([
        (await ask(SILENT, { headers })).status,
        (await ask(`${HANDOFF}?state=x`, { headers })).status >= 400,
      ]).toEqual([403, true]);
    });
  });

  test('for any ticket', () =>
    feed(text, [...oversized(16_000), ...oversized(20_000)], async (ticket) => {
      const init = { method: 'POST', body: `client_id=widget&code_verifier=v&ticket=${ticket}` };
      expect([400, 413]).toContain((await ask(HANDOFF, init)).status);
    }));

  test("for any redirect of the provider's", () =>
    feed(headerText, headerExamples, async (rest) => {
      expect((await ask(SILENT, {}, () => redirectTo(rest))).status).toBe(403);
      expect([200, 403]).toContain(
        (await ask(SILENT, {}, () => redirectTo(`${PAGE}#id_token=${rest}`))).status,
      );
    }));

  const exchange = (sent, reply) => {
    const headers = { 'content-type': 'application/json', accept: 'application/xml' };
    return tokenEncoding()(
      new Request(`${AUTHORITY}/connect/token`, { method: 'POST', headers, body: sent }),
      async () => new Response(reply),
    );
  };
  const nested = (depth) => [
    [`{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`],
    [`${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`],
  ];

  test('for any token request', () =>
    feed(
      body,
      [...oversized(65_536, ['', '{"a":"']), ...oversized(70_000), ...nested(10_000)],
      async (sent) => {
        const response = await exchange(sent, '{}');
        expect([200, 400, 413]).toContain(response.status);
        expect(await response.text()).not.toMatch(/call stack/i);
      },
    ));

  test("for any token reply of the provider's", () =>
    feed(
      body,
      [...oversized(2 ** 20 - 2, ['{"a":"']).map(([open]) => [`${open}"}`]), ...nested(100_000)],
      async (reply) => {
        expect([200, 406]).toContain((await exchange('a=1', reply)).status);
      },
    ));

  test('for any Accept header', () =>
    feed(headerText, headerExamples, (accept) =>
      expect(encodeTokenResponse(accept, { a: 'b' }).body).toMatch(/a.{1,3}b/),
    ));
});

test('any gateway config is refused with a message of ours', () =>
  feed(body, oversized(2 ** 20), (contents) =>
    withFile(contents, (file) =>
      expect(readConfigFile(file).then(GATEWAY.readConfig)).rejects.toThrow(
        /^The (file|config) |is missing|is not a field/,
      ),
    ),
  ));
