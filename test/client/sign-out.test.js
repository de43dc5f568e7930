// @vitest-environment happy-dom
import { createClient } from 'silent-token';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fire } from '../support/page-events.js';
import { post, usePopups } from '../support/popups.js';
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

  test("has keepalive on its second try alone, since 8052f74's gateway needs a header that Firefox then drops", async () => {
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

  test.each(['redirect', 'popup'])(
    'everywhere is not aborted by a listener that signs in by %s',
    async (display) => {
      const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
      const { client } = setUp();
      const neighbour = createClient({ authority: AUTHORITY, clientId: 'other' });
      const calls = [];
      client.subscribe(({ status }) => {
        if (status !== 'signed-out') return;
        calls.push(watch(client.signIn({ display })), watch(neighbour.signIn({ display })));
      });
      await client.getToken();
      await client.signOut({ everywhere: true });
      calls.push(watch(client.signIn({ display: 'redirect' })));
      await settle();
      expect(calls.map(({ error }) => error?.code)).toEqual(Array(3).fill('cancelled'));
      expect([assign.mock.calls, popups]).toEqual([[[expect.stringContaining('/logout?')]], []]);
    },
  );

  test.each([
    ['comes back with Back', {}, () => fire('pageshow', { persisted: true })],
    ['stops the navigation', {}, () => advance(10_000)],
    ['cannot leave', { end_session_endpoint: undefined }, () => {}],
  ])('everywhere leaves a user who %s free to sign in', async (_, metadata, then) => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    const { client } = setUp({}, { metadata });
    await client.signOut({ everywhere: true }).catch(() => {});
    await then();
    watch(client.signIn({ display: 'redirect' }));
    await settle();
    expect(assign.mock.lastCall[0]).toContain('/authorize/silent-token?');
  });

  test('that was frozen with its page does not go on after a later page has dealt with it', async () => {
    const failLate = () => after(2000).then(offline);
    const { provider, client } = setUp({}, { on: { 'silent-token': failLate } });
    watch(client.signOut({ remember: true }));
    await settle();
    localStorage.clear();
    await fire('pageshow', { persisted: true });
    await advance(5000);
    const live = provider.sent('silent-token').filter(({ init }) => !init.signal.aborted);
    expect([live, (await client.getSession()).claims.sub]).toEqual([[], 'alice']);
    await client.waitForSignOut();
  });

  test('everywhere does not go on when the user comes back to its frozen page', async () => {
    const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
    const { client } = setUp({}, { on: { 'silent-token': never } });
    const call = watch(client.signOut({ everywhere: true }));
    await settle();
    await fire('pageshow', { persisted: true });
    await advance(1000);
    expect([call.error.code, assign.mock.calls]).toEqual(['cancelled', []]);
  });

  test('after dispose() tells both the server and the other tabs', async () => {
    const { provider, client } = setUp();
    const otherTab = createClient({ authority: AUTHORITY, clientId: 'widget' });
    onTestFinished(otherTab.dispose);
    await Promise.all([client.getToken(), otherTab.getToken()]);
    client.dispose();
    await client.signOut();
    await settle();
    expect([provider.count('silent-token'), otherTab.getState().status]).toEqual([1, 'signed-out']);
  });

  test('is sent again when the browser is back online, even where storage is blocked', async () => {
    vi.stubGlobal('localStorage', undefined);
    const { provider, client } = setUp({}, { on: { 'silent-token': offline } });
    await failure(client.signOut({ remember: true }));
    provider.on = {};
    await fire('online');
    await client.waitForSignOut();
    expect(provider.sent('silent-token').at(-1).init.body.get('remember')).toBe('true');
  });
});
