// @vitest-environment happy-dom
import { createHash } from 'node:crypto';
import { createClient } from 'silent-token';
import { describe, expect, test, vi } from 'vitest';
import { comeBackFrom, paramsOf, post, usePopups } from '../support/popups.js';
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

const popups = usePopups();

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

  test.each([{ scope: 'admin' }, { prompt: 'login' }, { params: { acr_values: 'mfa' } }])(
    'a call for %j takes the place of an open popup, and does not share its result',
    async (options) => {
      const { client } = setUp();
      const [first, second] = [watch(client.signIn()), watch(client.signIn(options))];
      await post(popups[1], { ticket: 'sealed', version: '2' });
      expect([first.error.code, popups[0].closed]).toEqual(['cancelled', true]);
      expect(paramsOf(popups[1].location.href)).toMatchObject({
        scope: `openid ${options.scope ?? ''}`.trim(),
        ...(options.prompt && options),
        ...options.params,
      });
      expect(second.value.claims.sub).toBe('alice');
    },
  );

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

  test('a result that arrives just after its popup has closed still counts', async () => {
    const { client } = setUp({}, { on: { 'silent-token': (_, usual) => after(300).then(usual) } });
    const call = watch(client.signIn());
    await settle();
    popups[0].close();
    await advance(130);
    await post(popups[0]);
    await advance(1000);
    expect(call.value.claims.sub).toBe('alice');
  });

  test('a popup that is cut off still counts if the question for a return page fails', async () => {
    const { provider, client } = setUp();
    vi.spyOn(document, 'hasFocus').mockReturnValue(false);
    const call = watch(client.signIn());
    await settle();
    const answers = [offline, () => json({ landing: location.href })];
    provider.on['silent-token'] = (_, usual) => (answers.shift() ?? usual)();
    popups[0].close();
    await advance(5000);
    await post(popups[0]);
    expect(call.value.claims.sub).toBe('alice');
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

  test.each([
    ['max_age', true, 'does not meet max_age', false],
    ['acr_values', true, 'does not meet acr_values', false],
    ['max_age', false, 'partitioned cookie', true],
  ])(
    'still refused after a login with %s, where the sign-in is kept: %s, the error says "%s"',
    async (name, isKept, cause, cookiesBlocked) => {
      const authorize = ({ params }, usual) =>
        isKept && !params.has(name)
          ? usual()
          : json({ error: 'login_required', cookies_blocked: true }, { status: 403 });
      const call = watch(setUp({}, { on: { authorize } }).client.signIn({ params: { [name]: 0 } }));
      await post(popups[0]);
      expect(call.error).toMatchObject({
        code: 'login_required',
        cookiesBlocked,
        message: expect.stringContaining(cause),
      });
    },
  );
});

describe('by redirect', () => {
  /** Leaves, comes back with `members`, and returns what the new page load sets up. */
  async function roundTrip(members, overrides, options) {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    history.replaceState(null, '', '/page?q=1#section');
    watch(setUp().client.signIn({ display: 'redirect', ...options }));
    await settle();
    comeBackFrom(assign.mock.lastCall[0], members);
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

  test.each([
    ['a listener', (client, call) => client.subscribe(call)],
    [
      "the host's router",
      (client, call) => {
        addEventListener('popstate', call, { once: true });
        client.subscribe(() => {});
      },
    ],
  ])("%s that asks while the ticket is redeemed gets the new user's token", async (_, start) => {
    const { provider, client } = await roundTrip({ ticket: 'sealed' });
    provider.on['silent-token'] = () => after(1000).then(() => ((provider.user = 'bob'), json({})));
    let call;
    start(client, () => (call ??= watch(client.getSession())));
    await advance(1000);
    expect(call.value.claims.sub).toBe('bob');
  });

  test('a user who cancels a change of account is still signed in', async () => {
    const { client } = await roundTrip({ error: 'access_denied' });
    client.subscribe(() => {});
    await settle();
    expect(client.getState().claims.sub).toBe('alice');
  });

  test('a call that asks for more does not get the session of the redirect that has just ended', async () => {
    const { client, assign } = await roundTrip({ ticket: 'sealed' });
    const { code } = await failure(client.signIn({ display: 'redirect', scope: 'admin' }));
    expect([code, assign.mock.calls.length]).toEqual(['cancelled', 1]);
  });

  test('a call that asks for more does not share a redirect that is beginning', async () => {
    vi.spyOn(location, 'assign').mockImplementation(() => {});
    const { client } = setUp();
    const calls = [{}, {}, { scope: 'admin' }].map((options) =>
      watch(client.signIn({ display: 'redirect', ...options })),
    );
    await settle();
    expect(calls.map(({ error }) => error?.code)).toEqual([undefined, undefined, 'cancelled']);
  });

  test('two copies of the SDK, each with a client that redirects when signed out, both sign in', async () => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    const signedIn = new Set();
    const on = {
      'silent-token': ({ init: { body } }) => {
        if (body.has('ticket')) signedIn.add(body.get('client_id'));
        return json({});
      },
      authorize: ({ params }, usual) =>
        signedIn.has(params.get('client_id'))
          ? usual()
          : json({ error: 'login_required' }, { status: 403 }),
    };
    setUp({}, { on });
    async function loadBundle(clientId) {
      vi.resetModules();
      const copy = await import('silent-token');
      return copy.createClient({ authority: AUTHORITY, clientId });
    }

    let statuses;
    for (let loads = 0; loads < 3; loads++) {
      if (loads) comeBackFrom(assign.mock.lastCall[0]);
      const clients = [await loadBundle('first'), await loadBundle('second')];
      for (const client of clients) {
        client.subscribe(() => {});
        watch(client.getToken().catch(() => client.signIn({ display: 'redirect' })));
      }
      await settle();
      statuses = clients.map((client) => client.getState().status);
      for (const client of clients) client.dispose();
    }
    expect([statuses, assign.mock.calls.length]).toEqual([['signed-in', 'signed-in'], 2]);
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
