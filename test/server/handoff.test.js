import { readFileSync } from 'node:fs';
import { decodeProtectedHeader } from 'jose';
import { jsonResponseMode, sessionHandoff } from 'silent-token/server';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { cookieHeader, postedBy, signInQuery, STATE, VERIFIER } from '../support/handoff.js';
import { membersOf } from '../support/http.js';

const ID = 'https://id.example.test';
const HANDOFF = `${ID}/connect/authorize/silent-token`;
const [A, B] = ['https://site-a.test', 'https://site-b.test'];
const [SECRET, NEWER] = ['a'.repeat(32), 'b'.repeat(32)];
const CLIENTS = {
  widget: { origins: [A, B], returnUrls: [`${A}/page`, `${B}/page`] },
  other: { origins: [A] },
};

/** A process before a provider whose id_token is the Cookie header that it saw. */
function deploy(options) {
  const logs = [];
  const provider = { ended: [], setCookies: [], error: undefined, asked: [] };
  const site = { publicUrl: ID, clients: CLIENTS, log: (line) => logs.push(line), ...options };
  const outer = sessionHandoff({ handoff: { cookies: ['sid', 'sig'] }, secret: SECRET, ...site });
  const inner = jsonResponseMode(site);

  async function answer(request) {
    const params = new URL(request.url).searchParams;
    const cookie = request.headers.get('cookie') ?? '';
    provider.asked.push({ params, cookie });
    if (params.get('scope') === 'unknown' || provider.showsPages) return new Response('<html>');
    const alive = cookie.includes('sid=') && !provider.ended.some((id) => cookie.includes(id));
    const error = provider.error ?? ((!alive || params.has('max_age')) && 'login_required');
    const reply = new URLSearchParams(
      error ? { error } : { [params.get('response_type')]: cookie },
    );
    const headers = [
      ['location', `${params.get('redirect_uri')}#${reply}`],
      ...provider.setCookies.map((value) => ['set-cookie', value]),
    ];
    return new Response(null, { status: error === 'down' ? 500 : 302, headers });
  }

  async function call(url, init) {
    const response = await outer(new Request(url, init), (request) => inner(request, answer));
    const { status, headers } = response;
    return { status, headers, text: await response.text(), setCookies: headers.getSetCookie() };
  }

  const open = (cookie, extra, headers) =>
    call(`${HANDOFF}?${signInQuery('widget', A, extra)}`, { headers: { cookie, ...headers } });
  const ticket = async (cookie = 'sid=alice') => postedBy((await open(cookie)).text).ticket;
  const post = (fields, origin = A, cookie = '') =>
    call(HANDOFF, {
      method: 'POST',
      headers: { origin, cookie },
      body: new URLSearchParams({ client_id: 'widget', code_verifier: VERIFIER, ...fields }),
    });
  const signIn = async (cookie) =>
    cookieHeader((await post({ ticket: await ticket(cookie) })).setCookies);
  async function silent(cookie, { origin = A, ...extra } = {}) {
    const query = new URLSearchParams({
      client_id: 'widget',
      response_type: 'id_token',
      response_mode: 'json',
      ...extra,
    });
    const reply = await call(`${ID}${site.jsonPath ?? '/connect/authorize'}?${query}`, {
      headers: { origin, cookie },
    });
    return { ...reply, ...membersOf(reply.text) };
  }
  return { logs, provider, call, open, ticket, post, signIn, silent };
}

const ENCRYPTED = /eyJ[\w-]+\.\.[\w.-]+/;
const valueOf = (cookie) => ENCRYPTED.exec(cookie)[0];
const withValue = (cookie, value) => cookie.replace(ENCRYPTED, value);
const pass = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);

beforeEach(() => vi.useFakeTimers({ now: new Date('2030-01-01T00:00:00Z'), toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

test.each([{}, { jsonPath: '/silent' }])(
  'the named cookies travel encrypted, byte for byte, and no others (%j)',
  async (options) => {
    const { open, post, silent } = deploy(options);
    const page = await open('other=1; sid="alice%3D+=="; sig=x');
    const posted = postedBy(page.text);
    expect(posted).toMatchObject({ target: A, state: STATE });
    expect(decodeProtectedHeader(posted.ticket)).toEqual({ alg: 'dir', enc: 'A256GCM', v: 1 });

    const { setCookies } = await post({ ticket: posted.ticket });
    for (const header of setCookies) {
      expect(header).toMatch(/^__Host-.*; Path=\/; HttpOnly; Secure; Partitioned; SameSite=None$/);
    }
    const reply = await silent(`${cookieHeader(setCookies)}; unnamed=1`);
    expect([reply.token, reply.setCookies, reply.headers.get('silent-token-handoff')]).toEqual([
      'sid="alice%3D+=="; sig=x',
      [],
      '1',
    ]);
  },
);

describe('a ticket is useless', () => {
  test.each([
    ['to another origin', {}, B],
    ['to an unlisted origin', {}, 'https://other.test'],
    ['to another client', { client_id: 'other' }, A],
    ['with another verifier', { code_verifier: 'w'.repeat(43) }, A],
    ['with no verifier', { code_verifier: '' }, A],
  ])('%s', async (_, fields, origin) => {
    const { ticket, post } = deploy();
    const { status, setCookies } = await post({ ticket: await ticket(), ...fields }, origin);
    expect([status >= 400, setCookies]).toEqual([true, []]);
  });

  test('after 60 s', async () => {
    const { ticket, post } = deploy();
    const fields = { ticket: await ticket() };
    pass(59);
    expect((await post(fields)).status).toBe(200);
    pass(1);
    expect((await post(fields)).status).toBe(400);
  });

  test.each([
    [600, 'dated 600 s ahead'],
    [-600, 'over 60 s old'],
  ])(
    'from a process whose clock is off by %i s, and the log names the clock',
    async (seconds, finding) => {
      const { ticket, post, logs } = deploy();
      pass(seconds);
      const fields = { ticket: await ticket() };
      pass(-seconds);
      expect([(await post(fields)).status, logs]).toEqual([
        400,
        [expect.stringMatching(`${finding}.*clock`)],
      ]);
    },
  );

  test('in another realm', async () => {
    const { call } = deploy({ authorizePath: '/other/authorize' });
    const body = new URLSearchParams({
      client_id: 'widget',
      code_verifier: VERIFIER,
      ticket: await deploy().ticket(),
    });
    const init = { method: 'POST', headers: { origin: A }, body };
    expect((await call(`${ID}/other/authorize/silent-token`, init)).status).toBe(400);
  });

  test('as a cookie', async () => {
    const { ticket, signIn, silent } = deploy();
    expect((await silent(withValue(await signIn(), await ticket()))).error).toBe('login_required');
  });
});

describe('a cookie is useless', () => {
  test('as a ticket', async () => {
    const { signIn, post } = deploy();
    expect((await post({ ticket: valueOf(await signIn()) })).status).toBe(400);
  });

  test.each([
    [{ origin: B }, [{}, B]],
    [{ client_id: 'other' }, [{ client_id: 'other' }, A]],
  ])('to %j, even under its cookie name', async (asker, [fields, origin]) => {
    const { signIn, silent, post } = deploy();
    const cookie = await signIn();
    const [theirMark] = (await post({ action: 'sign-out', remember: true, ...fields }, origin))
      .setCookies;
    const renamed = cookie.replaceAll(cookie.split('.')[0], theirMark.split('.')[0]);
    expect(renamed).not.toBe(cookie);
    expect(await silent(cookie, asker)).toMatchObject({ error: 'login_required', setCookies: [] });
    expect((await silent(renamed, asker)).error).toBe('login_required');
  });

  test('after maxAgeSeconds from the sign-in, however often it was encrypted again', async () => {
    const { signIn, silent, provider } = deploy({
      handoff: { cookies: ['sid'], maxAgeSeconds: 400 },
    });
    let cookie = await signIn();
    for (const round of [1, 2, 3]) {
      pass(100);
      provider.setCookies = [`sid=renewed-${round}; Path=/; Max-Age=9999`];
      const { setCookies } = await silent(cookie);
      expect(setCookies[0]).toContain(`Max-Age=${400 - round * 100};`);
      cookie = cookieHeader(setCookies, cookie);
    }
    pass(99);
    expect((await silent(cookie)).token).toBe('sid=renewed-3');
    pass(1);
    expect((await silent(cookie)).error).toBe('login_required');
  });

  test('once maxAgeSeconds is lowered below its age', async () => {
    const cookie = await deploy().signIn();
    pass(100);
    expect(
      (await deploy({ handoff: { cookies: ['sid'], maxAgeSeconds: 100 } }).silent(cookie)).error,
    ).toBe('login_required');
  });

  test.each([(value) => value.slice(0, -3), (value) => `A${value}`, () => '%%%'])(
    'when damaged, and is deleted (%#)',
    async (damage) => {
      const { signIn, silent } = deploy();
      const cookie = await signIn();
      // The whole one is then in the cache.
      expect((await silent(cookie)).status).toBe(200);
      const { status, error, setCookies } = await silent(
        withValue(cookie, damage(valueOf(cookie))),
      );
      expect([status, error, setCookies[0]]).toEqual([
        403,
        'login_required',
        expect.stringContaining('Max-Age=0'),
      ]);
    },
  );
});

describe('with the cookie', () => {
  test("the provider's renewals are encrypted and its deletions obeyed, and none is passed on", async () => {
    const { signIn, silent, provider } = deploy();
    const cookie = await signIn('sid=1; sig=1');
    provider.setCookies = [
      'sid=2; HttpOnly',
      'sig=gone; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
      'unnamed=1',
    ];
    const { setCookies } = await silent(cookie);
    for (const header of setCookies) expect(header).toMatch(/^__Host-silent-token/);
    expect((await silent(cookieHeader(setCookies, cookie))).token).toBe('sid=2');
  });

  test("an ended session gets nothing, and the browser's own cookies decide", async () => {
    const { signIn, silent, provider } = deploy();
    const cookie = await signIn();
    provider.ended.push('alice');
    expect([(await silent(cookie)).error, provider.asked.length]).toEqual(['login_required', 2]);
    expect((await silent(`${cookie}; sid=bob`)).token).toBe('sid=bob');
  });

  test('cookies that arrive only in part do not decide', async () => {
    const { signIn, silent } = deploy();
    const cookie = await signIn('sid=alice; sig=1');
    expect(await silent(`${cookie}; sig=1`)).toMatchObject({
      token: 'sid=alice; sig=1',
      setCookies: [],
    });
  });

  test.each([
    ['down', {}],
    ['consent_required', {}],
    [undefined, { max_age: '0' }],
    [undefined, { scope: 'unknown' }],
  ])('%s for %j does not delete it', async (error, extra) => {
    const { signIn, silent, provider } = deploy();
    const cookie = await signIn();
    provider.error = error;
    expect(await silent(cookie, extra)).toMatchObject({
      setCookies: [],
      error: expect.any(String),
    });
  });

  test('the clean-up of a namesake on another path does not end it', async () => {
    const { signIn, silent, provider } = deploy();
    const cookie = await signIn();
    provider.setCookies = ['sid=2; Path=/', 'sid=; Path=/old; Max-Age=0'];
    expect((await silent(cookieHeader((await silent(cookie)).setCookies, cookie))).token).toBe(
      'sid=2',
    );
  });

  test('signing out deletes it, for a listed origin alone', async () => {
    const { signIn, post } = deploy();
    const cookie = await signIn();
    const { setCookies } = await post({ action: 'sign-out' }, A, cookie);
    expect(cookieHeader(setCookies, cookie)).toMatch(/^[\w.-]+=out$/);
    expect((await post({ action: 'sign-out' }, 'https://other.test', cookie)).setCookies).toEqual(
      [],
    );
  });
});

describe('secrets', () => {
  test('any process opens what another encrypted, and rotation signs nobody out', async () => {
    const { setCookies } = await deploy().post({ ticket: await deploy().ticket() });
    const cookie = cookieHeader(setCookies);
    const rotated = await deploy({ secret: `${NEWER}, ${SECRET}` }).silent(cookie);
    const retired = deploy({ secret: [NEWER] });
    expect([
      rotated.token,
      (await retired.silent(cookieHeader(rotated.setCookies, cookie))).token,
    ]).toEqual(['sid=alice', 'sid=alice']);
    expect((await retired.silent(cookieHeader(setCookies))).error).toBe('login_required');
  });

  const stored = (version) =>
    readFileSync(
      new URL(`../fixtures/sealed-cookie-v${version}.txt`, import.meta.url),
      'utf8',
    ).trim();

  test.each([1, 2])('a stored cookie of format version %i still opens', async (version) => {
    const { token, setCookies } = await deploy().silent(stored(version));
    const again = await deploy().silent(cookieHeader(setCookies, stored(version)));
    expect([token, again.token, again.setCookies]).toEqual(['sid=alice', 'sid=alice', []]);
  });

  test('a sign-out holds, of format version 1 or after it, until the next sign-in', async () => {
    const { silent, post, ticket } = deploy();
    const { setCookies } = await post({ action: 'sign-out' }, A, stored(1));
    for (const cookie of [
      withValue(stored(1), 'signed-out'),
      cookieHeader(setCookies, stored(1)),
    ]) {
      expect((await silent(`${cookie}; sid=alice`)).error).toBe('login_required');
      const redeemed = await post({ ticket: await ticket() }, A, cookie);
      expect((await silent(cookieHeader(redeemed.setCookies, cookie))).token).toBe('sid=alice');
    }
  });

  test.each([
    [{ secret: undefined }, 'secret'],
    [{ secret: `${SECRET},short` }, 'secret'],
    [{ handoff: undefined }, 'handoff'],
    [{ handoff: { cookies: [] } }, 'handoff.cookies'],
    [{ handoff: { cookies: ['a=b'] } }, 'handoff.cookies'],
    [{ handoff: { cookies: ['a'], persistent: 'yes' } }, 'handoff.persistent'],
  ])('%j is refused, naming %s', (options, field) =>
    expect(() => deploy(options)).toThrow(`${field} must be`),
  );
});

describe('large provider cookies', () => {
  const ofSize = (bytes) => `sid=${'x'.repeat(bytes)}`;

  test('are split, and a part that is no longer needed is deleted', async () => {
    const { ticket, post, silent, provider } = deploy();
    const { setCookies } = await post({ ticket: await ticket(ofSize(5000)) });
    expect(setCookies.map((header) => header.length <= 4096)).toEqual([true, true, true]);
    provider.setCookies = ['sid=small'];
    const reply = await silent(cookieHeader(setCookies));
    expect([reply.token, reply.setCookies[1]]).toEqual([
      ofSize(5000),
      expect.stringContaining('Max-Age=0'),
    ]);
  });

  test('or refused with a log line, at sign-in and at renewal', async () => {
    const { open, signIn, silent, provider, logs } = deploy();
    expect(postedBy((await open(ofSize(7000))).text)).toMatchObject({ error: 'server_error' });
    const cookie = await signIn();
    provider.setCookies = [ofSize(7000)];
    expect(cookieHeader((await silent(cookie)).setCookies)).toBe('');
    expect(logs).toEqual(Array(2).fill(expect.stringMatching(/^(?!.*xxx).*too large/)));
  });
});

describe('the hand-off page', () => {
  test.each([
    { silent_token_origin: 'https://other.test' },
    { client_id: 'unknown' },
    { silent_token_return_url: `${A}/elsewhere` },
    { silent_token_return_url: `${A}/page?next=//other.test` },
    { silent_token_return_url: `${B}/page` },
    { silent_token_return_url: '' },
    { code_challenge: '' },
    { state: '</script><b>' },
  ])('gives nothing for %j, and does not ask the provider', async (extra) => {
    const { open, provider } = deploy();
    const { status, text, headers } = await open('sid=alice', extra);
    expect([status >= 400, postedBy(text), headers.get('location'), provider.asked]).toEqual([
      true,
      undefined,
      null,
      [],
    ]);
    expect(text).not.toMatch(/other\.test|elsewhere|<b>/);
  });

  test.each(['iframe', 'empty'])('is not served to Sec-Fetch-Dest: %s', async (dest) => {
    expect((await deploy().open('sid=alice', {}, { 'sec-fetch-dest': dest })).status).toBe(403);
  });

  test('cannot be framed, has a strict CSP, and holds no request text', async () => {
    const { open, provider } = deploy();
    provider.error = '</script><img src=x>';
    const { text, headers } = await open('sid=alice');
    expect(postedBy(text).error).toBe(provider.error);
    for (const quoted of ['<img', STATE, 'site-a']) expect(text).not.toContain(quoted);
    expect(headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'nonce-[\w-]{43}';.*frame-ancestors 'none'$/,
    );
    expect([headers.get('x-frame-options'), headers.get('cache-control')]).toEqual([
      'DENY',
      'no-store',
    ]);
  });

  test('returns by redirect, in the fragment of a listed URL', async () => {
    const { headers } = await deploy().open('sid=alice', { silent_token_return_url: `${A}/page` });
    expect(headers.get('location')).toMatch(`${A}/page#silent-token&state=${STATE}&ticket=ey`);
  });

  test('refuses a request object, as the JSON mode does', async () => {
    expect(postedBy((await deploy().open('sid=alice', { request_uri: 'x' })).text).error).toBe(
      'invalid_request',
    );
  });

  test('without handoff it is a plain login', async () => {
    const posted = postedBy(
      (await deploy({ handoff: undefined, secret: undefined }).open('sid=alice')).text,
    );
    expect([posted.state, posted.ticket, posted.error]).toEqual([STATE, undefined, undefined]);
  });
});

describe.each(['id_token', 'code'])('a user who must log in, with %s', (type) => {
  async function logIn(cookieAfter, returned = '') {
    const deployment = deploy();
    const { headers, setCookies } = await deployment.open('', {
      response_type: type,
      redirect_uri: 'https://other.test',
    });
    const login = new URL(headers.get('location'));
    const cookie = `${cookieHeader(setCookies)}; ${cookieAfter}`;
    const back = await deploy().call(
      `${HANDOFF}?state=${login.searchParams.get('state')}${returned}`,
      { headers: { cookie } },
    );
    return { login, back, posted: postedBy(back.text) };
  }

  test("goes through the provider's login and comes back to any process", async () => {
    const { login, back, posted } = await logIn('sid=alice');
    expect(login.origin + login.pathname).toBe(`${ID}/connect/authorize`);
    expect([login.searchParams.get('redirect_uri'), login.searchParams.has('prompt')]).toEqual([
      HANDOFF,
      false,
    ]);
    expect(login.searchParams.get('code_challenge_method')).toBe(type === 'code' ? 'S256' : null);
    expect([posted.state, typeof posted.ticket, cookieHeader(back.setCookies)]).toEqual([
      STATE,
      'string',
      '',
    ]);
  });

  test('is tried once more and no more', async () => {
    const { back, posted } = await logIn('unnamed=alice');
    expect([back.status, posted.error, posted.error_description]).toEqual([
      200,
      'login_required',
      expect.stringContaining('handoff.cookies'),
    ]);
  });

  test('is told when that took over an hour', async () => {
    const { headers, setCookies } = await deploy().open('', { response_type: type });
    const state = new URL(headers.get('location')).searchParams.get('state');
    pass(3601);
    const back = await deploy().call(`${HANDOFF}?state=${state}`, {
      headers: { cookie: cookieHeader(setCookies, 'sid=alice') },
    });
    expect(setCookies[0]).toContain('Max-Age=86400');
    expect(postedBy(back.text)).toMatchObject({ error: 'login_required', state: STATE });
  });

  test('may refuse', async () => {
    const { posted } = await logIn('sid=alice', '&error=access_denied');
    expect([posted.error, posted.ticket]).toEqual(['access_denied', undefined]);
  });
});

test('abandoned logins do not pile up cookies', async () => {
  const { open } = deploy();
  const jar = new Map();
  const header = () => cookieHeader([...jar.values()]);
  for (let round = 0; round < 10; round++) {
    for (const set of (await open(header(), { extra: 'x'.repeat(900) })).setCookies)
      jar.set(set.split('=')[0], set);
  }
  expect(header().split('; ')).toHaveLength(2);
});

test('a return from a login that this browser never began gets nothing', async () => {
  const { status, text } = await deploy().call(`${HANDOFF}?state=unknown`, {
    headers: { cookie: 'sid=alice' },
  });
  expect([status, postedBy(text)]).toEqual([400, undefined]);
});

test('the wrong order of middleware is logged', async () => {
  const log = vi.fn();
  const site = { publicUrl: ID, clients: CLIENTS, log };
  const inner = sessionHandoff({ ...site, handoff: { cookies: ['sid'] }, secret: SECRET });
  const url = `${ID}/connect/authorize?client_id=widget&response_type=id_token&response_mode=json`;
  const request = new Request(url, { headers: { origin: A, cookie: await deploy().signIn() } });
  await jsonResponseMode(site)(request, (asked) => inner(asked, async () => new Response()));
  expect(log).toHaveBeenCalledWith(expect.stringContaining('before jsonResponseMode'));
});
