// @vitest-environment happy-dom
// The replies here are those of a real IdentityServer3 2.5.0 with its JSON middleware.
import { base64url } from 'jose';
import { createClient } from 'silent-token';
import 'silent-token/element';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import RECORDING from '../fixtures/identityserver3-recording.json';
import { usePopups } from '../support/popups.js';
import { failure } from '../support/scripted-provider.js';
import { advance, settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();
const popups = usePopups();

const AUTHORITY = JSON.parse(RECORDING.discovery.body).issuer;
const NONCE = new URL(RECORDING['signed in'].request.slice(4), AUTHORITY).searchParams.get('nonce');
let server;

function recordedReplyTo({ pathname, searchParams }) {
  if (pathname.endsWith('openid-configuration')) return RECORDING.discovery;
  if (pathname.endsWith('jwks')) return RECORDING.keys;
  if (pathname.endsWith('silent-token')) return RECORDING['sign-in POST'];
  if (searchParams.get('response_type') === 'code') return RECORDING['response_type=code'];
  if (searchParams.get('client_id') !== 'widget') return RECORDING['unknown client'];
  return RECORDING[server.isLoggedIn ? 'signed in' : 'signed out'];
}

beforeEach(() => {
  server = { isLoggedIn: true, isSameOrigin: false, isDown: false };
  vi.setSystemTime(RECORDING['signed in'].at);
  // The recorded token is for one nonce, so the client must draw that one again.
  vi.spyOn(crypto, 'getRandomValues').mockImplementation(() => base64url.decode(NONCE));
  vi.stubGlobal('fetch', async (url) => {
    const { status, headers, body } = recordedReplyTo(new URL(url));
    const isReadable = server.isSameOrigin || headers['access-control-allow-origin'];
    if (server.isDown || !isReadable) throw new TypeError('Failed to fetch');
    // The server exposes no header to another origin.
    return new Response(body, { status, headers: server.isSameOrigin ? headers : {} });
  });
});

function loadClient(options) {
  const client = createClient({ authority: AUTHORITY, clientId: 'widget', ...options });
  onTestFinished(client.dispose);
  return client;
}

test('its token is verified with its keys', async () => {
  const { claims, expiresAt } = await loadClient().getSession();
  expect(claims).toMatchObject({ sub: 'alice', idp: 'idsrv', amr: ['password'] });
  expect(expiresAt).toBe(claims.exp * 1000);
});

test('its token is refused for any other request', async () => {
  crypto.getRandomValues.mockRestore();
  expect(await failure(loadClient().getToken())).toMatchObject({ code: 'invalid_token' });
});

test.each([
  ['nobody is logged in', {}, false],
  ['the client is unknown', { clientId: 'zzz' }, true],
  ['a code is asked for', { responseType: 'code' }, true],
])('its empty 403, where %s, is login_required', async (_, options, isLoggedIn) => {
  server.isLoggedIn = isLoggedIn;
  expect((await failure(loadClient(options).getToken())).code).toBe('login_required');
});

test.each([
  ['another origin', false],
  ['its own origin', true],
])('a remembered sign-out on %s lasts until the next page load', async (_, isSameOrigin) => {
  server.isSameOrigin = isSameOrigin;
  const client = loadClient();
  await client.getToken();
  await client.signOut({ remember: true });
  expect((await failure(client.getToken())).code).toBe('login_required');
  expect([localStorage.length, (await loadClient().getSession()).claims.sub]).toEqual([0, 'alice']);
});

test('a sign-out that was left pending, as offline or by an older script, locks nobody out', async () => {
  server.isDown = true;
  await failure(loadClient().signOut({ remember: true }));
  server.isDown = false;
  const nextPage = loadClient();
  expect((await failure(nextPage.getToken())).code).toBe('login_required');
  await nextPage.waitForSignOut();
  expect((await loadClient().getSession()).claims.sub).toBe('alice');
});

test("the button's Sign out shows no error", async () => {
  const button = Object.assign(document.createElement('silent-token-button'), {
    client: loadClient(),
  });
  document.body.append(button);
  onTestFinished(() => button.remove());
  await settle();
  button.shadowRoot.querySelector('button').click();
  await advance(500);
  expect(button.getAttribute('state')).toBe('sign-in');
});

const NO_SIGN_IN = {
  code: 'invalid_config',
  message: expect.stringMatching(/has no sign-in.*login page/),
};

test('signIn() says that there is no sign-in, and its popup never shows the 404', async () => {
  server.isLoggedIn = false;
  const client = loadClient();
  await failure(client.getToken());
  expect(await failure(client.signIn())).toMatchObject(NO_SIGN_IN);
  expect([popups[0].closed, popups[0].location.href]).toEqual([true, undefined]);
});

test("signIn() as a page's first call says so within a second", async () => {
  const call = watch(loadClient().signIn());
  await advance(1000);
  expect([call.error, popups[0].closed]).toMatchObject([NO_SIGN_IN, true]);
});

test('signIn() by redirect says so, and the page stays', async () => {
  const assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
  expect(await failure(loadClient().signIn({ display: 'redirect' }))).toMatchObject(NO_SIGN_IN);
  expect([assign.mock.calls, sessionStorage.length]).toEqual([[], 0]);
});

test('a server that is down is not taken for the original server', async () => {
  const client = loadClient();
  await client.getToken();
  server.isDown = true;
  expect((await failure(client.signIn({ display: 'redirect' }))).code).toBe('network_error');
});
