// @vitest-environment happy-dom
import { createHash } from 'node:crypto';
import { createClient } from 'silent-token';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import {
  after,
  AUTHORITY,
  failure,
  json,
  never,
  offline,
  setUp,
} from '../support/scripted-provider.js';
import { advance, settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();

let popups;
beforeEach(() => {
  popups = [];
  vi.stubGlobal('open', () => {
    const popup = {
      closed: false,
      location: {},
      focus: vi.fn(),
      close: () => (popup.closed = true),
    };
    popups.push(popup);
    return popup;
  });
  history.replaceState(null, '', '/page');
  sessionStorage.clear();
  localStorage.clear();
});

const paramsOf = (url) => Object.fromEntries(new URL(url).searchParams);
const resultFor = (url, members) =>
  `silent-token&${new URLSearchParams({ state: paramsOf(url).state, ...members })}`;

async function post(popup, members = { ticket: 'sealed' }, event = {}) {
  await settle();
  const data = resultFor(popup.location.href, members);
  dispatchEvent(
    Object.assign(new Event('message'), { origin: AUTHORITY, source: popup, data, ...event }),
  );
  await settle();
}

describe('by popup', () => {
  test('opens within the click, before discovery has loaded', () => {
    watch(setUp({}, { on: { discovery: never } }).client.signIn());
    expect(popups).toHaveLength(1);
  });

  test('redeems the ticket with its verifier, then gets a token as ever', async () => {
    const { provider, client } = setUp();
    const call = watch(client.signIn({ scope: 'email' }));
    await post(popups[0]);

    const { href } = popups[0].location;
    const [{ init }] = provider.sent('silent-token');
    expect(href).toContain(`${AUTHORITY}/authorize/silent-token?`);
    expect(paramsOf(href)).toMatchObject({
      client_id: 'widget',
      scope: 'openid email',
      silent_token_origin: location.origin,
      code_challenge: createHash('sha256')
        .update(init.body.get('code_verifier'))
        .digest('base64url'),
    });
    expect([init.method, init.credentials, init.body.get('ticket')]).toEqual([
      'POST',
      'include',
      'sealed',
    ]);
    expect([call.value.claims.scope, popups[0].closed, vi.getTimerCount()]).toEqual([
      'openid email',
      true,
      0,
    ]);
  });

  test.each([
    ['origin', undefined, { origin: 'https://other.test' }],
    ['source window', undefined, { source: {} }],
    ['state', { state: 'other', ticket: 'sealed' }, {}],
    ['shape', undefined, { data: { ticket: 'sealed' } }],
  ])('ignores a message of another %s', async (_, members, event) => {
    const { provider, client } = setUp();
    const call = watch(client.signIn());
    await post(popups[0], members, event);
    expect([call, provider.count('silent-token')]).toEqual([{}, 0]);
    await post(popups[0]);
    expect(call.value.claims.sub).toBe('alice');
  });

  test('a double click shares one popup', async () => {
    const { client } = setUp();
    const calls = [watch(client.signIn()), watch(client.signIn())];
    await post(popups[0]);
    expect([popups.length, popups[0].focus.mock.calls.length]).toEqual([1, 1]);
    expect(calls[1].value.token).toBe(calls[0].value.token);
  });

  test('two clients each take their own result', async () => {
    const calls = ['a', 'b'].map((clientId) => watch(setUp({ clientId }).client.signIn()));
    await post(popups[1]);
    expect([calls[0], calls[1].value.claims.aud]).toEqual([{}, 'b']);
  });

  test('a blocked popup', async () => {
    vi.stubGlobal('open', () => null);
    expect((await failure(setUp().client.signIn())).code).toBe('popup_blocked');
  });

  test.each([
    ['a closed popup', () => popups[0].close(), { code: 'cancelled' }],
    ['clear()', (client) => client.clear(), { code: 'cancelled' }],
    [
      'a refused login',
      () => post(popups[0], { error: 'access_denied' }),
      { code: 'provider_error', oauthError: 'access_denied' },
    ],
  ])('%s ends the attempt, and another can begin', async (_, end, expected) => {
    const { client } = setUp();
    const call = watch(client.signIn());
    await advance(600_000);
    expect(call).toEqual({});
    await end(client);
    await advance(250);
    expect(call.error).toMatchObject(expected);
    expect([popups[0].closed, vi.getTimerCount()]).toEqual([true, 0]);

    const again = watch(client.signIn());
    await post(popups[1]);
    expect(again.value.claims.sub).toBe('alice');
  });

  test('a login that outlasts its hour rejects, and its popup closes', async () => {
    const call = watch(setUp().client.signIn());
    await advance(3_600_000);
    expect([call.error.code, popups[0].closed, vi.getTimerCount()]).toEqual(['timeout', true, 0]);
  });

  test('a prompt that the server ignored is no success', async () => {
    const call = watch(setUp().client.signIn({ prompt: ' Login ' }));
    await post(popups[0]);
    expect([paramsOf(popups[0].location.href).prompt, call.error.code]).toEqual([
      'login',
      'provider_error',
    ]);
  });

  test('an unknown prompt is refused before a popup opens', async () => {
    const { code } = await failure(setUp().client.signIn({ prompt: 'none' }));
    expect([code, popups]).toEqual(['invalid_config', []]);
  });

  test('a reply from before the sign-in is not served after it', async () => {
    const { provider, client } = setUp({}, { claims: { acr: 'password' } });
    provider.on.authorize = async (_, usual) => (await Promise.all([usual(), after(1000)]))[0];
    const early = watch(client.getSession({ scope: 'early' }));
    await settle();
    Object.assign(provider, { claims: { acr: 'mfa' }, on: {} });
    watch(client.signIn());
    await post(popups[0]);
    await advance(1000);
    expect([early.value.claims.acr, client.getState().claims.acr]).toEqual(['mfa', 'mfa']);
  });

  test("consent to one more scope leaves the state with the default token's claims", async () => {
    const { client } = setUp({ scope: 'profile' });
    client.subscribe(() => {});
    await client.getToken();
    watch(client.signIn({ scope: 'groups' }));
    await post(popups[0]);
    expect(client.getState().claims.scope).toBe('openid profile');
  });

  test('failed discovery closes the empty popup', async () => {
    const { client } = setUp({}, { on: { discovery: offline } });
    expect([(await failure(client.signIn())).code, popups[0].closed]).toEqual([
      'network_error',
      true,
    ]);
  });

  test.each([
    [{ ticket: 'sealed' }, 'partitioned cookie'],
    [{}, 'handoff'],
  ])('still signed out after %j: the error names %s', async (members, cause) => {
    const call = watch(setUp({}, { user: undefined }).client.signIn());
    await post(popups[0], members);
    expect(call.error).toMatchObject({
      code: 'login_required',
      cookiesBlocked: true,
      message: expect.stringContaining(cause),
    });
  });
});

describe('by redirect', () => {
  /** Leaves, comes back with `members`, and returns what the new page load sets up. */
  async function roundTrip(members, overrides, options) {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    history.replaceState(null, '', '/page?q=1#section');
    watch(setUp().client.signIn({ display: 'redirect', ...options }));
    await settle();
    const [url] = assign.mock.lastCall;
    history.replaceState(
      null,
      '',
      `${paramsOf(url).silent_token_return_url}#${resultFor(url, members)}`,
    );
    return { ...setUp({}, overrides), assign };
  }

  test('the first call redeems the ticket, restores the URL and empties storage', async () => {
    const { provider, client } = await roundTrip({ ticket: 'sealed' });
    const call = client.getToken();
    expect([location.href, sessionStorage.getItem('silent-token')]).toEqual([
      `${location.origin}/page?q=1#section`,
      '{}',
    ]);
    await call;
    expect(sessionStorage.length).toBe(0);
    expect(provider.requests.map(({ endpoint }) => endpoint)).toEqual([
      'discovery',
      'silent-token',
      'authorize',
      'jwks',
    ]);
  });

  test('another client on the page leaves the result alone', async () => {
    const { provider, client } = await roundTrip({ ticket: 'sealed' });
    await createClient({ authority: AUTHORITY, clientId: 'other' }).getToken();
    expect(provider.count('silent-token')).toBe(0);
    await client.getToken();
    expect(provider.count('silent-token')).toBe(1);
  });

  test("a ticket with another attempt's state is cleared away unused", async () => {
    const { provider, client } = await roundTrip({ ticket: 'planted', state: 'other' });
    await client.getToken();
    expect([provider.count('silent-token'), location.hash]).toEqual([0, '#section']);
  });

  test.each([
    [{ error: 'access_denied' }, 'provider_error'],
    [{ ticket: 'sealed' }, 'login_required'],
  ])('after %j a page that always signs in does not loop', async (members, code) => {
    const { client, assign } = await roundTrip(members, { user: undefined });
    const error = await failure(
      client.getToken().catch(() => client.signIn({ display: 'redirect' })),
    );
    expect([error.code, assign.mock.calls.length]).toEqual([code, 1]);
  });

  test("the sign-in's own scope is what is asked for on return", async () => {
    const { client } = await roundTrip({ ticket: 'sealed' }, {}, { scope: 'email' });
    expect((await client.signIn({ display: 'redirect' })).claims.scope).toBe('openid email');
  });

  test('a result that a router has wiped causes no loop either', async () => {
    const { client, assign } = await roundTrip({ ticket: 'sealed' });
    history.replaceState(null, '', '#/home');
    expect((await failure(client.signIn({ display: 'redirect' }))).code).toBe('cancelled');
    expect(assign).toHaveBeenCalledOnce();
  });

  test('the Back button ends the call', async () => {
    vi.spyOn(location, 'assign').mockImplementation(() => {});
    const call = failure(setUp().client.signIn({ display: 'redirect' }));
    await settle();
    dispatchEvent(Object.assign(new Event('pageshow'), { persisted: true }));
    expect((await call).code).toBe('cancelled');
  });

  test('in a frame it rejects before leaving', async () => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    vi.stubGlobal('top', {});
    const { code } = await failure(setUp().client.signIn({ display: 'redirect' }));
    expect([code, assign.mock.calls]).toEqual(['unsupported_environment', []]);
  });

  test.each([
    ['no landing is listed', {}, 'returnUrls'],
    ['returnUrl is on another origin', { returnUrl: 'https://other.test/' }, 'returnUrl'],
  ])('where %s it rejects before leaving', async (_, options, cause) => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    const { client } = setUp({}, { on: { 'silent-token': () => json({ landing: '' }) } });
    expect(await failure(client.signIn({ display: 'redirect', ...options }))).toMatchObject({
      code: 'invalid_config',
      message: expect.stringContaining(cause),
    });
    expect([assign.mock.calls, sessionStorage.length]).toEqual([[], 0]);
  });

  test('storage that throws is reported', async () => {
    vi.stubGlobal('sessionStorage', { setItem: () => null.x });
    expect((await failure(setUp().client.signIn({ display: 'redirect' }))).code).toBe(
      'unsupported_environment',
    );
  });
});

describe('signOut', () => {
  test('deletes the cookie, and keeps the client signed out until signIn()', async () => {
    const { provider, client } = setUp();
    client.subscribe(() => {});
    await client.getToken();
    await client.signOut();
    expect(provider.sent('silent-token')[0].init.body.get('action')).toBe('sign-out');
    client.clear();
    dispatchEvent(new Event('online'));
    expect((await failure(client.getToken())).code).toBe('login_required');
    expect([client.getState(), provider.count('authorize')]).toEqual([{ status: 'signed-out' }, 1]);

    watch(client.signIn());
    await post(popups[0]);
    expect(await client.getToken()).toBeTypeOf('string');
  });

  test('succeeds against a server with no hand-off', async () => {
    const { client } = setUp({}, { on: { 'silent-token': offline } });
    await client.getToken();
    await expect(client.signOut()).resolves.toBeUndefined();
  });

  test('fails where a hand-off cookie could not be deleted, with the tokens gone all the same', async () => {
    const authorize = async (_, usual) =>
      new Response(await (await usual()).text(), { headers: { 'silent-token-handoff': '1' } });
    const { client } = setUp(
      {},
      { on: { authorize, 'silent-token': () => json({}, { status: 502 }) } },
    );
    await client.getToken();
    expect([(await failure(client.signOut())).status, client.getState().status]).toEqual([
      502,
      'signed-out',
    ]);
  });

  test.each([
    ['is down', { authorize: offline }, 'network_error'],
    ['has no hand-off', {}, undefined],
    [
      'wants consent',
      { authorize: () => json({ error: 'consent_required' }, { status: 403 }) },
      'network_error',
    ],
    [
      'has nobody signed in',
      { authorize: () => json({ error: 'login_required' }, { status: 403 }) },
      undefined,
    ],
  ])('before any token, against a server that %s', async (_, on, code) => {
    const call = watch(setUp({}, { on: { ...on, 'silent-token': offline } }).client.signOut());
    await settle();
    expect([Object.keys(call).length, call.error?.code]).toEqual([1, code]);
  });

  test('that is to be remembered fails where the server did not hear of it', async () => {
    const { client } = setUp({}, { on: { 'silent-token': offline } });
    await client.getToken();
    expect((await failure(client.signOut({ remember: true }))).code).toBe('network_error');
  });

  test('is not lifted by a sign-in that fails', async () => {
    const { provider, client } = setUp();
    await client.signOut();
    provider.on['silent-token'] = offline;
    watch(client.signIn());
    await post(popups[0]);
    expect((await failure(client.getToken())).code).toBe('login_required');
  });

  test('is the state again after a sign-in that fails', async () => {
    const { provider, client } = setUp();
    client.subscribe(() => {});
    await client.signOut();
    provider.on['silent-token'] = offline;
    watch(client.signIn());
    await post(popups[0]);
    await advance(2000);
    expect(client.getState().status).toBe('signed-out');
  });

  test('that is slow still comes before the next sign-in', async () => {
    const { provider, client } = setUp(
      {},
      { on: { 'silent-token': (_, usual) => after(2000).then(usual) } },
    );
    watch(client.signOut());
    const call = watch(client.signIn());
    await advance(1900);
    expect([provider.count('silent-token'), popups[0].location.href]).toEqual([1, undefined]);
    await advance(200);
    await post(popups[0]);
    await advance(2000);
    expect(call.value.claims.sub).toBe('alice');
  });

  test("has keepalive on its second try alone, since the first release's gateway needs a header that Firefox then drops", async () => {
    const { provider, client } = setUp({}, { on: { 'silent-token': never } });
    watch(client.signOut());
    await settle();
    dispatchEvent(new Event('pagehide'));
    expect(provider.sent('silent-token').map(({ init }) => init.keepalive)).toEqual([
      undefined,
      true,
    ]);
  });

  test('that the server has not heard keeps the next page out, until the next person signs in', async () => {
    const down = { on: { 'silent-token': offline } };
    await failure(setUp({}, down).client.signOut({ remember: true }));
    const { provider, client } = setUp({}, down);
    expect((await failure(client.getToken())).code).toBe('login_required');
    expect([provider.count('authorize'), (await failure(client.waitForSignOut())).code]).toEqual([
      0,
      'network_error',
    ]);
    expect(await createClient({ authority: AUTHORITY, clientId: 'other' }).getToken()).toBeTypeOf(
      'string',
    );

    provider.user = 'bob';
    provider.on['silent-token'] = ({ init }, usual) =>
      init.body.has('action') ? offline() : usual();
    watch(client.signIn());
    await post(popups[0]);
    expect([
      (await client.getSession({ forceRefresh: true })).claims.sub,
      localStorage.length,
    ]).toEqual(['bob', 0]);
  });

  test('that is not to be remembered locks nobody out of a server with no hand-off', async () => {
    watch(setUp({}, { on: { 'silent-token': never } }).client.signOut());
    await settle();
    const { client } = setUp({}, { on: { 'silent-token': offline } });
    expect((await failure(client.getToken())).code).toBe('login_required');
    await client.waitForSignOut();
    expect(await client.getToken()).toBeTypeOf('string');
  });

  test('everywhere goes on to the end_session_endpoint', async () => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    const { client } = setUp();
    const token = await client.getToken();
    await client.signOut({ everywhere: true });
    expect(assign).toHaveBeenCalledWith(
      `${AUTHORITY}/logout?client_id=widget&id_token_hint=${token}`,
    );
  });
});
