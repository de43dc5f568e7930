import '@angular/compiler';
import { Component } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideServerRendering, renderApplication } from '@angular/platform-server';
import { provideRouter, RouterOutlet } from '@angular/router';
import { createElement as h } from 'react';
import { renderToString } from 'react-dom/server';
import { createClient } from 'silent-token';
import { injectSilentToken, provideSilentToken, requireSignIn } from 'silent-token/angular';
import { SilentTokenProvider, useSilentToken } from 'silent-token/react';
import { expect, test, vi } from 'vitest';
import { AUTHORITY, scriptProvider } from '../support/scripted-provider.js';

const OPTIONS = { authority: AUTHORITY, clientId: 'widget' };

test('React renders in plain Node with no request and no timer', () => {
  const provider = scriptProvider();
  const setTimer = vi.spyOn(globalThis, 'setTimeout');
  const html = renderToString(
    h(
      SilentTokenProvider,
      { client: createClient(OPTIONS) },
      h(() => useSilentToken().status),
    ),
  );
  expect([html, provider.requests, setTimer.mock.calls]).toEqual(['idle', [], []]);
});

test('Angular renders in plain Node with no request, and each render has its own client', async () => {
  const provider = scriptProvider();
  const seen = [];
  const Root = Component({ selector: 'app-root', template: '{{ auth.status() }}' })(
    class {
      auth = injectSilentToken();
      constructor() {
        seen.push(this.auth);
      }
    },
  );
  const providers = [provideServerRendering(), provideSilentToken(OPTIONS)];
  const render = () =>
    renderApplication((context) => bootstrapApplication(Root, { providers }, context), {
      document: '<app-root></app-root>',
    });
  expect([await render(), await render()]).toEqual(
    Array(2).fill(expect.stringContaining('>idle<')),
  );
  expect([seen[0] === seen[1], provider.requests]).toEqual([false, []]);
});

test("Angular renders a guarded route's fallback, and not the wildcard route", async () => {
  const provider = scriptProvider();
  const page = (name) => Component({ selector: `app-${name}`, template: name })(class {});
  const template = '<router-outlet />';
  const Root = Component({ selector: 'app-root', imports: [RouterOutlet], template })(class {});
  const routes = [
    {
      path: 'orders',
      component: page('orders'),
      canActivate: [requireSignIn({ fallback: '/wait' })],
    },
    { path: 'wait', component: page('wait') },
    { path: '**', component: page('lost') },
  ];
  const providers = [provideServerRendering(), provideSilentToken(OPTIONS), provideRouter(routes)];
  const html = await renderApplication(
    (context) => bootstrapApplication(Root, { providers }, context),
    { document: '<app-root></app-root>', url: '/orders' },
  );
  expect([html.match(/>\w+</g), provider.requests]).toEqual([['>wait<'], []]);
});
