// @vitest-environment happy-dom
// The fixture is what the build of dea3d98 left in a page's storage, with one client for each record.
import { join } from 'node:path';
import { createClient } from 'silent-token';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import STORED from '../fixtures/page-storage-v1.json';
import { fire } from '../support/page-events.js';
import { loadPage, usePopups } from '../support/popups.js';
import { RELEASE_DEA3D98 } from '../support/released.js';
import { AUTHORITY, failure, offline, scriptProvider } from '../support/scripted-provider.js';
import { settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();
usePopups();
// A popup closes itself through an empty frame, which happy-dom complains of.
beforeEach(() => void vi.spyOn(window.console, 'error').mockImplementation(() => {}));

const released = await import(join(RELEASE_DEA3D98.dist, 'client/index.js'));

function clientOf(create, clientId) {
  const client = create({ authority: AUTHORITY, clientId });
  onTestFinished(client.dispose);
  return client;
}

function restoreFixture() {
  for (const [storage, records] of Object.entries(STORED))
    for (const [key, value] of Object.entries(records)) globalThis[storage].setItem(key, value);
}

/** Has today's client do what the released one did for the fixture. */
async function storeAfresh() {
  const provider = scriptProvider();
  vi.spyOn(location, 'assign').mockImplementation(() => {});
  loadPage('/orders/7?tab=a#top');
  watch(clientOf(createClient, 'by-redirect').signIn({ display: 'redirect', scope: 'email' }));
  watch(clientOf(createClient, 'by-popup').signIn({ prompt: 'login' }));
  await settle();
  await fire('pagehide');
  provider.on = { 'silent-token': offline, authorize: offline };
  await failure(clientOf(createClient, 'remembered').signOut({ remember: true }));
  await failure(clientOf(createClient, 'once').signOut());
}

describe.each([
  ["today's client reads the released records", restoreFixture, createClient],
  ["the released client reads today's records", storeAfresh, released.createClient],
])('%s', (_, store, create) => {
  const formsSentTo = (provider) =>
    provider.sent('silent-token').map(({ init }) => Object.fromEntries(init.body));

  test.each([
    ['remembered', 'true'],
    ['once', 'false'],
  ])('of a sign-out that is %s', async (clientId, remember) => {
    await store();
    const provider = scriptProvider();
    const client = clientOf(create, clientId);
    expect((await failure(client.getToken())).code).toBe('login_required');
    await client.waitForSignOut();
    expect(formsSentTo(provider)).toMatchObject([{ action: 'sign-out', remember }]);
  });

  test('of a redirect', async () => {
    await store();
    const { state, verifier } = JSON.parse(sessionStorage.getItem('silent-token'));
    const provider = scriptProvider();
    loadPage(`/orders/7?tab=a#silent-token&state=${state}&ticket=t&version=2`);
    await clientOf(create, 'by-redirect').getToken();
    expect(formsSentTo(provider)).toMatchObject([{ ticket: 't', code_verifier: verifier }]);
    expect([provider.sent('authorize')[0].params.get('scope'), location.hash]).toEqual([
      'openid email',
      '#top',
    ]);
  });

  test('of a popup whose page has left', async () => {
    await store();
    const [{ state, verifier }] = JSON.parse(localStorage.getItem('silent-token popups')).attempts;
    const provider = scriptProvider();
    loadPage(`/#silent-token&state=${state}&ticket=t&version=2&popup=1`);
    await clientOf(create, 'by-popup').getToken();
    expect(formsSentTo(provider)).toMatchObject([{ ticket: 't', code_verifier: verifier }]);
  });
});
