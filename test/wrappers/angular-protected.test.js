// @vitest-environment happy-dom
import '@angular/compiler';
import { APP_BASE_HREF } from '@angular/common';
import { Component } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import {
  provideRouter,
  Router,
  RouterOutlet,
  withEnabledBlockingInitialNavigation,
} from '@angular/router';
import { injectSilentToken, provideSilentToken, requireSignIn } from 'silent-token/angular';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fire } from '../support/page-events.js';
import { comeBackFrom, loadPage, post, usePopups } from '../support/popups.js';
import { AUTHORITY, offline, scriptProvider } from '../support/scripted-provider.js';
import { watch } from '../support/time.js';

const popups = usePopups();
const DEEP_LINK = '/orders/7?tab=a#top';
let assign;
beforeEach(() => {
  assign = vi.spyOn(location, 'assign').mockImplementation(() => {});
});

const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const shown = () => eventually(() => [document.body.textContent, addressOfPage()]);
const addressOfPage = () => location.href.slice(location.origin.length);
const page = (template, selector) => Component({ selector, template })(class {});
const Root = Component({
  selector: 'app-root',
  imports: [RouterOutlet],
  template: '<router-outlet />',
})(
  class {
    auth = injectSilentToken();
  },
);
const PAGES = Object.fromEntries(
  ['home', 'wait', 'click', 'no', 'lost', 'admin'].map((name) => [name, page(name, `app-${name}`)]),
);
const Orders = page('orders<input />', 'app-orders');
const VIEWS = { fallback: '/wait', signedOut: '/click', forbidden: '/no' };

async function openApp({ options = VIEWS, slot = 'canActivate', features = [] } = {}) {
  const allow = ({ roles }) => roles?.includes('admin');
  const routes = [
    { path: '', component: PAGES.home, pathMatch: 'full' },
    ...['wait', 'click', 'no'].map((path) => ({ path, component: PAGES[path] })),
    {
      path: 'orders',
      [slot]: [requireSignIn(options)],
      children: [{ path: ':id', component: Orders }],
    },
    { path: 'admin', component: PAGES.admin, canActivate: [requireSignIn({ ...options, allow })] },
    { path: '**', component: PAGES.lost },
  ];
  document.body.innerHTML = '<app-root></app-root>';
  const app = await bootstrapApplication(Root, {
    providers: [
      { provide: APP_BASE_HREF, useValue: '/' },
      provideSilentToken({ authority: AUTHORITY, clientId: 'widget' }),
      provideRouter(routes, ...features),
    ],
  });
  const close = () => app.destroyed || app.destroy();
  onTestFinished(close);
  return { close, auth: app.components[0].instance.auth, router: app.injector.get(Router) };
}

describe.each([
  ['in canActivate', {}, 'wait', 'click'],
  ['in canActivateChild', { slot: 'canActivateChild' }, 'wait', 'click'],
  ['in canMatch', { slot: 'canMatch' }, 'wait', 'click'],
  ['with no options', { options: {} }, '', ''],
  ['with stand-ins that are protected', { options: { signedOut: '/orders/1' } }, '', ''],
  [
    'with a blocking first navigation',
    { features: [withEnabledBlockingInitialNavigation()] },
    'wait',
    'click',
  ],
])('requireSignIn %s', (_, setup, waiting, signedOut) => {
  test('takes a visitor from a deep link through the login, and back to that address', async () => {
    const provider = scriptProvider({ user: undefined });
    loadPage(DEEP_LINK);
    const first = await openApp(setup);
    await eventually(() => assign.mock.calls.length).toBe(1);
    await shown().toEqual([waiting, DEEP_LINK]);

    first.close();
    provider.user = 'alice';
    comeBackFrom(assign.mock.lastCall[0]);
    await openApp(setup);
    await shown().toEqual(['orders', DEEP_LINK]);
    expect(assign).toHaveBeenCalledOnce();
  });

  test('takes the page away at a sign-out, and waits for a click, also after a reload', async () => {
    const provider = scriptProvider();
    loadPage(DEEP_LINK);
    const first = await openApp(setup);
    await shown().toEqual(['orders', DEEP_LINK]);
    await first.auth.signOut();
    await shown().toEqual([signedOut, DEEP_LINK]);

    first.close();
    provider.user = undefined;
    const { auth, router } = await openApp(setup);
    await eventually(() => router.navigated).toBe(true);
    await shown().toEqual([signedOut, DEEP_LINK]);

    provider.user = 'alice';
    watch(auth.signIn());
    await eventually(() => popups[0].location.href).toBeDefined();
    await post(popups[0]);
    await shown().toEqual(['orders', DEEP_LINK]);
    expect(assign).not.toHaveBeenCalled();
  });
});

test('a link within the app is what the sign-in comes back to', async () => {
  scriptProvider({ user: undefined });
  loadPage('/');
  const { router } = await openApp();
  await shown().toEqual(['home', '/']);
  await router.navigateByUrl(DEEP_LINK);
  await eventually(() => assign.mock.calls.length).toBe(1);
  expect(JSON.parse(sessionStorage.getItem('silent-token')).href).toBe(location.origin + DEEP_LINK);
});

test('Back from a stand-in leads to the page before, which then stays', async () => {
  const provider = scriptProvider({ on: { authorize: offline } });
  loadPage('/');
  const { auth, router } = await openApp();
  await shown().toEqual(['home', '/']);
  await router.navigateByUrl(DEEP_LINK);
  await shown().toEqual(['wait', DEEP_LINK]);
  history.back();
  await shown().toEqual(['home', '/']);
  provider.on = {};
  await auth.getToken();
  await fire('focus');
  await shown().toEqual(['home', '/']);
});

test('a cancelled login ends at a click, from where the visitor can go elsewhere', async () => {
  const provider = scriptProvider({ user: undefined });
  loadPage(DEEP_LINK);
  const first = await openApp();
  await eventually(() => assign.mock.calls.length).toBe(1);
  first.close();
  comeBackFrom(assign.mock.lastCall[0], { error: 'access_denied' });
  const { auth, router } = await openApp();
  await shown().toEqual(['click', DEEP_LINK]);

  await router.navigateByUrl('/');
  provider.user = 'alice';
  await auth.getToken();
  await fire('focus');
  await shown().toEqual(['home', '/']);
  expect(assign).toHaveBeenCalledOnce();
});

test('a reload whose request is dropped ends on its address', async () => {
  const provider = scriptProvider({ on: { authorize: offline } });
  loadPage(DEEP_LINK);
  await openApp();
  await shown().toEqual(['wait', DEEP_LINK]);
  provider.on = {};
  await shown().toEqual(['orders', DEEP_LINK]);
  expect(assign).not.toHaveBeenCalled();
});

test('a half-typed form outlasts an outage, and does not go to the next user', async () => {
  const provider = scriptProvider();
  loadPage(DEEP_LINK);
  const { auth } = await openApp();
  await shown().toEqual(['orders', DEEP_LINK]);
  const typed = () => document.querySelector('input')?.value;
  document.querySelector('input').value = 'half';

  provider.on.authorize = offline;
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_600_000);
  await fire('focus');
  await eventually(auth.status).toBe('error');
  provider.on = {};
  await fire('online');
  await eventually(auth.status).toBe('signed-in');
  expect(typed()).toBe('half');

  provider.user = 'bob';
  await auth.getToken({ forceRefresh: true });
  await eventually(typed).toBe('');
  await shown().toEqual(['orders', DEEP_LINK]);
});

test('a page for a role follows the claims', async () => {
  const provider = scriptProvider();
  loadPage('/admin');
  const { auth } = await openApp();
  await shown().toEqual(['no', '/admin']);
  for (const [roles, text] of [
    [['admin'], 'admin'],
    [[], 'no'],
  ]) {
    provider.claims = { roles };
    await auth.getToken({ forceRefresh: true });
    await shown().toEqual([text, '/admin']);
  }
});

test.each([
  [{ allow: 'admin' }, 'allow'],
  [{ roles: ['admin'] }, 'roles'],
  [{ signedOut: 'welcome' }, 'signedOut'],
])('the options %j are refused', (options, name) => {
  expect(() => requireSignIn(options)).toThrow(
    expect.objectContaining({ code: 'invalid_config', message: expect.stringContaining(name) }),
  );
});
