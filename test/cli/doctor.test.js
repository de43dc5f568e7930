import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { exportJWK, generateKeyPair } from 'jose';
import { createBroker } from 'silent-token/broker';
import { createMockProvider } from 'silent-token/mock';
import {
  endpointCors,
  jsonResponseMode,
  sessionHandoff,
  toNodeMiddleware,
} from 'silent-token/server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeFolder } from '../support/broker.js';
import { createHostedProvider } from '../support/hosted-provider.js';
import { listen } from '../support/http.js';
import { CLIENT_SECRET, runCli, SECRET } from '../support/process.js';
import { makeCertificate } from '../support/tls.js';

const SAME_SITE = 'http://127.0.0.1:3000';
const OTHER_SITE = 'https://site-a.test';
const jwk = await exportJWK((await generateKeyPair('ES256')).publicKey);
const rsa = await exportJWK((await generateKeyPair('RS256')).publicKey);

/** Runs the doctor on a deployment with the given flaws, and returns each check's verdict. */
async function examine({
  origin = SAME_SITE,
  listed = origin,
  without = [],
  metadata,
  keys = [jwk],
  date,
  authorize,
  token,
  path = '',
  flags = [],
}) {
  let mount;
  const { url, close } = await listen((request, response) => mount(request, response));
  onTestFinished(close);
  const site = { publicUrl: url, clients: { widget: { origins: [listed] } } };
  const layers = {
    cors: endpointCors({
      ...site,
      paths: ['/.well-known/openid-configuration', '/keys', '/token'],
    }),
    handoff: sessionHandoff({ ...site, handoff: { cookies: ['sid'] }, secret: SECRET }),
    json: jsonResponseMode(site),
  };
  const document = {
    issuer: url,
    authorization_endpoint: `${url}/connect/authorize`,
    token_endpoint: `${url}/token`,
    jwks_uri: `${url}/keys`,
    ...metadata,
  };
  const provider = async (request) => {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname === '/.well-known/openid-configuration')
      return Response.json(document, { headers: date ? { date } : {} });
    if (pathname === '/keys') return Response.json({ keys });
    if (pathname === '/token' && token) return token();
    if (pathname !== '/connect/authorize') return new Response('', { status: 404 });
    return authorize?.(searchParams) ?? Response.redirect(`${origin}#error=login_required`);
  };
  mount = toNodeMiddleware(
    ...Object.keys(layers)
      .filter((name) => !without.includes(name))
      .map((name) => layers[name]),
    provider,
  );

  return verdictsOn(url + path, origin, flags);
}

async function verdictsOn(authority, origin, flags = []) {
  const target = ['--authority', authority, '--client-id', 'widget', '--origin', origin];
  const { code, output } = await runCli(['doctor', ...target, ...flags]);
  const lines = [...output.matchAll(/^(pass|warn|fail) {2}(.{13}).*(\n +fix: .+)?/gm)];
  for (const [line, verdict, , fix] of lines) expect(Boolean(fix), line).toBe(verdict !== 'pass');
  const having = (wanted) =>
    lines.filter(([, verdict]) => verdict === wanted).map(([, , name]) => name.trim());
  return { code, output, pass: having('pass'), warn: having('warn'), fail: having('fail') };
}

test.each([
  [SAME_SITE, 'not needed'],
  [OTHER_SITE, 'needs the hand-off, which is on'],
])('a sound deployment passes every check for %s', async (origin, handoff) => {
  expect(await examine({ origin })).toMatchObject({
    code: 0,
    pass: ['discovery', 'issuer', 'keys', 'CORS', 'clock', 'JSON mode', 'registration', 'hand-off'],
    output: expect.stringContaining(handoff),
  });
});

test.each([
  [['discovery'], { path: '/elsewhere' }],
  [['issuer'], { metadata: { issuer: 'https://other.test' } }],
  [
    ['keys'],
    {
      keys: [
        { ...jwk, use: 'enc' },
        { kty: 'oct', k: 'AA' },
      ],
    },
  ],
  [['CORS'], { without: ['cors'] }],
  [['clock'], { date: 'Thu, 01 Jan 2015 00:00:00 GMT' }],
  [['JSON mode'], { without: ['json'] }],
  [['JSON mode'], { authorize: () => new Response('', { status: 500 }) }],
  [['CORS', 'registration'], { listed: OTHER_SITE }],
  [['registration'], { authorize: () => new Response('', { status: 400 }) }],
  [['hand-off'], { origin: OTHER_SITE, without: ['handoff'] }],
])('%j fails, with the fix (%#)', async (fail, flaw) => {
  expect(await examine(flaw)).toMatchObject({ code: 1, fail });
});

test('the fix for missing discovery follows its cause', async () => {
  const untrusted = await listen(undefined, createServer(await makeCertificate(['localhost'])));
  const outage = await listen((_, response) => response.writeHead(502).end());
  onTestFinished(untrusted.close);
  const advice = async (authority) =>
    (await runCli(['doctor', '--authority', authority, '--client-id', 'a', '--origin', SAME_SITE]))
      .output;
  expect(await advice(`https://127.0.0.1:${untrusted.port}`)).toContain('NODE_EXTRA_CA_CERTS');
  expect(await advice(outage.url)).toContain('upstream');
  await outage.close();
  expect(await advice(outage.url)).toContain('host name and the port');
});

test('a provider that takes only code passes, and pages are told what to set', async () => {
  const authorize = (params) =>
    params.get('response_type') === 'code' ? undefined : new Response('', { status: 400 });
  expect(await examine({ authorize })).toMatchObject({
    code: 0,
    warn: ['response type'],
    output: expect.stringMatching(/responseType: 'code'[^]*with code/),
  });
});

test('a provider that redirects within itself before answering is told to use the broker', async () => {
  const authorize = (params) =>
    params.has('verified')
      ? undefined
      : new Response(null, { status: 302, headers: { location: `?${params}&verified` } });
  expect(await examine({ authorize })).toMatchObject({
    code: 1,
    fail: ['redirects'],
    output: expect.stringContaining('broker'),
  });
});

test.each([
  [{ key_ops: ['sign', 'verify'] }, 'pass  keys'],
  [{ n: rsa.n.slice(0, 172) }, '1032 bits'],
  [{ n: `${rsa.n}==` }, 'not in base64url'],
  [{ n: `AAAA${rsa.n}` }, 'begins with a zero'],
])('an RSA key (%#) is judged as browsers do', async (change, finding) => {
  expect((await examine({ keys: [{ ...rsa, ...change }] })).output).toContain(finding);
});

test('a provider that answers with a page is not passed blindly', async () => {
  expect(await examine({ authorize: () => new Response('<html>') })).toMatchObject({
    code: 0,
    warn: ['registration'],
  });
});

test("the server's text cannot write to the terminal", async () => {
  const { output } = await examine({ metadata: { issuer: 'x\u001b[2J\npass  forged' } });
  expect([output.includes('\u001b'), output.includes('\npass  forged')]).toEqual([false, false]);
});

describe('IdentityServer3', () => {
  const WITH_CODE = ['--response-type', 'code'];

  async function examineOriginal(origin, flags) {
    const provider = createMockProvider({ clients: { widget: { origins: ['http://localhost'] } } });
    provider.setOriginalServer(true);
    const { url, close } = await provider.listen();
    onTestFinished(close);
    return verdictsOn(url, origin, flags);
  }

  test('the original server passes, as far as that can be told', async () => {
    expect(await examineOriginal('http://localhost')).toMatchObject({
      code: 0,
      warn: ['registration'],
    });
  });

  test('at the original server, an unlisted origin is named as the likely cause', async () => {
    const { code, output } = await examineOriginal('http://localhost:3000');
    expect(code).toBe(1);
    expect(output).toMatch(
      /fail .*localhost:3000 cannot read. Most likely the origin is not listed/,
    );
    expect(output).toContain('AllowedCorsOrigins');
    expect(output).not.toContain('not in the JSON mode');
  });

  test('the original server fails for code', async () => {
    expect((await examineOriginal('http://localhost', WITH_CODE)).fail).toContain('response type');
  });

  /** Its client for the code flow gets an error page for anything but a code in the query. */
  const authorize = (params) =>
    params.get('response_type') === 'code' && !params.has('response_mode')
      ? Response.redirect(`${SAME_SITE}?error=login_required`)
      : new Response('<html>');
  const refusing = (error) => () => Response.json({ error }, { status: 400 });

  test.each([[WITH_CODE], [[]]])(
    'a code that needs a secret needs the broker (%j)',
    async (flags) => {
      expect(await examine({ authorize, token: refusing('invalid_client'), flags })).toMatchObject({
        code: 1,
        fail: ['client secret'],
        output: expect.stringContaining('use the broker'),
      });
    },
  );

  test('a public client needs none', async () => {
    const token = refusing('invalid_grant');
    expect(await examine({ authorize, token, flags: WITH_CODE })).toMatchObject({
      code: 0,
      warn: [],
    });
  });
});

describe('a broker', () => {
  /** The doctor's report on a broker behind `front`, which may answer in its place. */
  async function examineBehind(front, clientId = 'widget') {
    let mount;
    const { url, close } = await listen((request, response) => mount(request, response));
    onTestFinished(close);
    const [authority, issuer] = [`${url}/auth`, `${url}/provider`];
    const provider = createHostedProvider(issuer, `${authority}/callback`);
    const broker = createBroker({
      publicUrl: authority,
      provider: { issuer, clientId: 'abc123' },
      clients: { widget: { origins: [SAME_SITE] } },
      signing: { algorithm: 'ES256' },
      store: makeFolder(),
      secret: SECRET,
      clientSecret: CLIENT_SECRET,
    });
    onTestFinished(broker.close);
    mount = toNodeMiddleware(async (request) => {
      if (request.url.startsWith(issuer)) return provider.handle(request);
      const response = await broker.fetch(request);
      return (await front(new URL(request.url).pathname, response)) || response;
    });
    return runCli([
      'doctor',
      '--authority',
      authority,
      '--client-id',
      clientId,
      '--origin',
      SAME_SITE,
    ]);
  }
  const script = (body, headers) =>
    new Response(body, { headers: { 'content-type': 'text/javascript', ...headers } });
  const GZIPPED = { 'content-encoding': 'gzip' };

  test.each([
    ['gzipped once', (text) => script(gzipSync(text), GZIPPED), 0, /pass {2}embed.js/],
    ['gzipped twice', (text) => script(gzipSync(gzipSync(text)), GZIPPED), 1, /still compressed/],
    ['cut short', (text) => script(text.slice(0, 9000)), 1, /not the whole script/],
    ['plain text', (text) => new Response(text), 1, /the type "text\/plain/],
    ['missing', () => new Response('', { status: 404 }), 1, /fail {2}embed.js.*404/],
  ])('whose embed.js is %s', async (_, change, code, finding) => {
    const front = async (path, response) =>
      path.endsWith('/embed.js') && change(await response.text());
    expect(await examineBehind(front)).toEqual({ code, output: expect.stringMatching(finding) });
  });

  test.each([
    [404, 403, 'unauthorized_client', 'registration'],
    [403, 403, 'unauthorized_client', 'registration'],
    [503, 503, 'temporarily_unavailable', 'JSON mode'],
  ])('that refuses a client with %i and %i is quoted', async (ofScript, status, error, check) => {
    const json = JSON.stringify({ error, error_description: 'What the lookup found.' });
    const { code, output } = await examineBehind((path) =>
      path.endsWith('/embed.js')
        ? new Response(json, { status: ofScript })
        : path.includes('/authorize') && new Response(`while(1);${json}`, { status }),
    );
    expect(code).toBe(1);
    for (const name of [check, 'embed.js'])
      expect(output).toMatch(new RegExp(`fail {2}${name}.*What the lookup found`));
    expect(output).not.toMatch(/gateway|clients/);
  });

  test('that does not know the client is quoted', async () => {
    expect((await examineBehind(() => {}, 'nobody')).output).toMatch(
      /fail {2}embed.js +invalid_client: \w/,
    );
  });
});
