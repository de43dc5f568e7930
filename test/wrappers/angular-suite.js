import '@angular/compiler';
import { HttpClient, provideHttpClient, withFetch, withInterceptors } from '@angular/common/http';
import { ApplicationRef, Component, NgZone } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter, Router } from '@angular/router';
import { firstValueFrom } from 'rxjs';
import {
  injectSilentToken,
  provideSilentToken,
  silentTokenGuard,
  silentTokenInterceptor,
} from 'silent-token/angular';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AUTHORITY, json, scriptProvider } from '../support/scripted-provider.js';

const API = 'https://api.example.test/v1';
const FILES = 'https://files.example.test';
const apis = { [FILES]: { scope: 'files', optional: true } };
const eventually = (read) => expect.poll(read, { timeout: 30_000 });

const Root = Component({
  selector: 'app-root',
  template: '{{ auth.status() }} {{ auth.claims()?.sub }}',
})(
  class {
    auth = injectSilentToken();
  },
);

/** The wrapper in a running application. Each kind of change detection has a file that runs this. */
export function testAngular(provideChangeDetection) {
  async function start(overrides) {
    const provider = scriptProvider(overrides);
    document.body.innerHTML = '<app-root></app-root>';
    const app = await bootstrapApplication(Root, {
      providers: [
        provideChangeDetection(),
        provideSilentToken({ authority: AUTHORITY, clientId: 'widget', apiUrls: [API], apis }),
        provideHttpClient(withFetch(), withInterceptors([silentTokenInterceptor])),
        provideRouter([{ path: 'private', canActivate: [silentTokenGuard], children: [] }]),
      ],
    });
    onTestFinished(() => app.destroyed || app.destroy());
    const { auth } = app.components[0].instance;
    const post = (url) =>
      firstValueFrom(app.injector.get(HttpClient).post(url, 'body', { headers: { 'x-own': '1' } }));
    const bearers = () => provider.sent('api').map(({ init }) => init.headers.Authorization);
    return { provider, app, auth, post, bearers };
  }

  test('it asks again after clear()', async () => {
    const { provider, auth } = await start();
    await eventually(() => document.body.textContent).toBe('signed-in alice');
    provider.user = 'bob';
    auth.clear();
    await eventually(() => document.body.textContent).toBe('signed-in bob');
  });

  test('the app becomes stable, and a background renewal updates the view', async () => {
    const { provider, app, auth } = await start();
    await eventually(() => document.body.textContent).toBe('signed-in alice');
    await app.injector.get(NgZone).run(() => auth.getToken({ forceRefresh: true }));
    await app.injector.get(ApplicationRef).whenStable();

    provider.user = 'bob';
    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 250_000);
    document.dispatchEvent(new Event('visibilitychange'));
    await eventually(() => document.body.textContent).toBe('signed-in bob');

    app.destroy();
    await expect(auth.getToken()).rejects.toMatchObject({ code: 'cancelled' });
  });

  test('the interceptor sends the token to apiUrls alone', async () => {
    const { auth, post, bearers } = await start();
    for (const url of [
      `${API}/a`,
      `${API}0`,
      `${API}/../admin`,
      'https://api.example.test.other.test/v1',
    ])
      await post(url);
    expect(bearers()).toEqual([`Bearer ${await auth.getToken()}`, undefined, undefined, undefined]);
  });

  test('it gives each API its own token, and an optional one none after a sign-out', async () => {
    const { auth, post, bearers } = await start();
    await post(FILES);
    const { token, claims } = await auth.getSession({ url: FILES });
    await auth.signOut();
    await post(FILES);
    await expect(post(API)).rejects.toMatchObject({ code: 'login_required' });
    expect([claims.scope, bearers()]).toEqual(['openid files', [`Bearer ${token}`, undefined]]);
  });

  test('it retries a 401 once, and never as another user', async () => {
    const { provider, post, bearers } = await start({
      on: { api: () => json({}, { status: 401 }) },
    });
    await expect(post(API)).rejects.toMatchObject({ status: 401 });
    expect(new Set(bearers()).size).toBe(2);
    expect(provider.sent('api')[1].init).toMatchObject({ body: 'body', headers: { 'x-own': '1' } });

    provider.user = 'bob';
    await expect(post(API)).rejects.toMatchObject({ status: 401 });
    expect(bearers()).toHaveLength(3);
  });

  test('it does not post again after a redirect', async () => {
    const redirected = () =>
      Object.defineProperties(json({}, { status: 401 }), {
        redirected: { value: true },
        url: { value: `${API}/done` },
      });
    const { post, bearers } = await start({ on: { api: redirected } });
    await expect(post(API)).rejects.toMatchObject({ status: 401 });
    expect(bearers()).toHaveLength(1);
  });

  test('the guard admits only a user who is signed in', async () => {
    const { provider, app, auth } = await start({
      user: undefined,
      reply: { cookies_blocked: true },
    });
    const router = app.injector.get(Router);
    expect([await router.navigateByUrl('/private'), auth.cookiesBlocked()]).toEqual([false, true]);
    provider.user = 'alice';
    expect([await router.navigateByUrl('/private'), auth.cookiesBlocked()]).toEqual([true, false]);
    await router.navigateByUrl('/');
  });
}
