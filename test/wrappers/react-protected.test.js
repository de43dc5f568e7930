// @vitest-environment happy-dom
import { act, createElement as h, StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { createClient } from 'silent-token';
import { RequireSignIn, SilentTokenProvider, useClaims, useSilentToken } from 'silent-token/react';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { fire, show } from '../support/page-events.js';
import { comeBackFrom, loadPage, post, usePopups } from '../support/popups.js';
import { AUTHORITY, json, offline, scriptProvider } from '../support/scripted-provider.js';
import { advance, jumpClock, settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();
const popups = usePopups();
const OPTIONS = { authority: AUTHORITY, clientId: 'widget' };
let assign;
beforeEach(() => {
  vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', true);
  assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
});

const Form = () => h('label', null, `form of ${useClaims().sub}`, h('input'));
const VIEWS = { fallback: 'wait', signedOut: 'click', forbidden: 'no' };
const protectedPage = (props) => h(RequireSignIn, { ...VIEWS, ...props }, h(Form));

async function render(element) {
  const container = document.createElement('div');
  const root = createRoot(container);
  await act(async () => root.render(h(StrictMode, null, element)));
  await act(settle);
  return { container, unmount: () => act(async () => root.unmount()) };
}

async function openApp(page = protectedPage()) {
  const client = createClient(OPTIONS);
  const { container, unmount } = await render(h(SilentTokenProvider, { client }, page));
  const close = () => unmount().then(client.dispose);
  onTestFinished(close);
  const text = () => container.textContent;
  return { client, close, text, input: () => container.querySelector('input') };
}

test('a visitor is sent to sign in once, and comes back to the very address', async () => {
  const provider = scriptProvider({ user: undefined });
  loadPage('/orders/7?tab=a#top');
  const first = await openApp();
  expect([first.text(), assign.mock.calls.length]).toEqual(['wait', 1]);

  await first.close();
  provider.user = 'alice';
  comeBackFrom(assign.mock.lastCall[0]);
  expect([(await openApp()).text(), location.href]).toEqual([
    'form of alice',
    `${location.origin}/orders/7?tab=a#top`,
  ]);
});

test.each([
  ['is cancelled', (url) => comeBackFrom(url, { error: 'access_denied' })],
  ['does not take', (url) => comeBackFrom(url)],
  ['is left with Back', () => loadPage('/page')],
])('a login that %s ends at a click, and not in a loop', async (_, comeBack) => {
  scriptProvider({ user: undefined });
  await (await openApp()).close();
  comeBack(assign.mock.lastCall[0]);
  expect([(await openApp()).text(), assign.mock.calls.length]).toEqual(['click', 1]);
});

test.each([
  ['the protected page', protectedPage()],
  ['a public page', 'public'],
])('a sign-out on %s stays one after a reload, until a click', async (_, page) => {
  const provider = scriptProvider();
  const first = await openApp(page);
  await act(first.client.getToken);
  await act(first.client.signOut);
  expect(first.text()).toMatch(/^(click|public)$/);

  await first.close();
  // With no cookie, the server cannot tell this user from a new visitor.
  provider.user = undefined;
  const second = await openApp();
  expect([second.text(), assign.mock.calls]).toEqual(['click', []]);

  provider.user = 'alice';
  watch(second.client.signIn());
  await act(() => post(popups[0]));
  expect([second.text(), localStorage.length]).toEqual(['form of alice', 0]);
});

test('the server is asked to remember a sign-out, since this app can undo it', async () => {
  const provider = scriptProvider();
  await act((await openApp()).client.signOut);
  expect(provider.sent('silent-token')[0].init.body.get('remember')).toBe('true');
});

test('a sign-out that only the server knows of is not undone either', async () => {
  const reply = { error_description: 'The user signed out on this site' };
  scriptProvider({ user: undefined, reply });
  expect([(await openApp()).text(), assign.mock.calls]).toEqual(['click', []]);
});

test('a user whose session ends while the page is open is not whisked away', async () => {
  const provider = scriptProvider();
  const { text } = await openApp();
  provider.user = undefined;
  await act(() => fire('focus'));
  expect([text(), assign.mock.calls]).toEqual(['click', []]);
});

test('a half-typed form outlasts waking offline, and does not go to the next user', async () => {
  const provider = scriptProvider();
  const { client, input, text } = await openApp();
  input().value = 'half';
  provider.on.authorize = offline;
  jumpClock(3_600_000);
  await act(() => show('visible'));
  expect([client.getState().status, text(), input().value]).toEqual([
    'error',
    'form of alice',
    'half',
  ]);

  provider.on = {};
  await act(() => fire('online'));
  expect([client.getState().status, input().value]).toEqual(['signed-in', 'half']);

  provider.user = 'bob';
  await act(() => client.getToken({ forceRefresh: true }));
  expect([text(), input().value]).toEqual(['form of bob', '']);
});

test('an outage at the start sends nobody to sign in, and passes by itself', async () => {
  const provider = scriptProvider({ on: { authorize: () => json({}, { status: 503 }) } });
  const { text } = await openApp();
  expect(text()).toBe('wait');
  provider.on = {};
  await act(() => advance(2000));
  expect([text(), assign.mock.calls]).toEqual(['form of alice', []]);
});

test.each([
  ['the role', ({ roles }) => roles.includes('admin'), 'form of alice'],
  ['another role', ({ roles }) => roles.includes('owner'), 'no'],
  ['a promise, by mistake', async () => false, 'no'],
])('a rule that asks for %s', async (_, allow, shown) => {
  scriptProvider({ claims: { roles: ['admin'] } });
  expect([(await openApp(protectedPage({ allow }))).text(), assign.mock.calls]).toEqual([
    shown,
    [],
  ]);
});

test('on the server it shows the fallback, and bad uses say what is wrong', () => {
  const toHtml = (page) =>
    renderToString(h(SilentTokenProvider, { client: createClient(OPTIONS) }, page));
  expect(toHtml(protectedPage())).toBe('wait');
  expect(() => toHtml(protectedPage({ allow: 'admin' }))).toThrow('allow must be a function');
  expect(() => toHtml(h(Form))).toThrow('<RequireSignIn>');
});

test('a client that is made during render gets one warning that names the cause', async () => {
  scriptProvider();
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const root = createRoot(document.createElement('div'));
  const Status = () => useSilentToken().status;
  const App = () => h(SilentTokenProvider, { client: createClient(OPTIONS) }, h(Status));
  for (let renders = 0; renders < 5; renders++) {
    await act(async () => root.render(h(App)));
    await act(settle);
  }
  await act(async () => root.unmount());
  expect(warn.mock.calls).toEqual([[expect.stringContaining('not during render')]]);
});
