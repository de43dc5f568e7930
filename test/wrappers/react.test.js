// @vitest-environment happy-dom
import { act, createElement as h, StrictMode, useEffect } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { SilentTokenProvider, useSilentToken } from 'silent-token/react';
import { beforeEach, expect, test, vi } from 'vitest';
import { setUp } from '../support/scripted-provider.js';
import { advance, settle, useFakeTime } from '../support/time.js';

useFakeTime();
beforeEach(() => vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', true));

function app(client, onRender = () => {}, onEffect = () => {}) {
  function User() {
    const value = useSilentToken();
    const { status, claims, getToken } = value;
    onRender(value);
    useEffect(() => void onEffect(getToken), [getToken]);
    return `${status} ${claims?.sub ?? ''}`;
  }
  return h(StrictMode, null, h(SilentTokenProvider, { client }, h(User)));
}

async function mount(element) {
  const container = document.createElement('div');
  const root = createRoot(container);
  await act(async () => root.render(element));
  await act(settle);
  return { container, root };
}

test('under StrictMode: one request, stable methods, no render on a cache hit, nothing left running', async () => {
  const { provider, client } = setUp();
  const [onRender, onEffect] = [vi.fn(), vi.fn((getToken) => getToken())];
  const { container, root } = await mount(app(client, onRender, onEffect));
  expect([container.textContent, provider.count('authorize')]).toEqual(['signed-in alice', 1]);

  onRender.mockClear();
  onEffect.mockClear();
  await act(client.getToken);
  expect(onRender).not.toHaveBeenCalled();

  provider.user = 'bob';
  await act(() => advance(240_000));
  expect([container.textContent, onEffect.mock.calls]).toEqual(['signed-in bob', []]);

  await act(async () => root.unmount());
  expect(vi.getTimerCount()).toBe(0);
});

test('finds out by itself who is signed in, and hands out cookiesBlocked, signIn and signOut', async () => {
  const { client } = setUp({}, { user: undefined, reply: { cookies_blocked: true } });
  const onRender = vi.fn();
  await mount(app(client, onRender));
  const { signIn, signOut } = client;
  expect(onRender.mock.lastCall[0]).toMatchObject({
    status: 'signed-out',
    cookiesBlocked: true,
    signIn,
    signOut,
  });
});

test('hydrates without a mismatch although the client is signed in already', async () => {
  const { client } = setUp();
  await client.getToken();
  const container = Object.assign(document.createElement('div'), {
    innerHTML: renderToString(app(client)),
  });
  expect(container.textContent).toBe('idle ');
  const onRecoverableError = vi.fn();
  await act(async () => hydrateRoot(container, app(client), { onRecoverableError }));
  expect([container.textContent, onRecoverableError.mock.calls]).toEqual(['signed-in alice', []]);
});

test('a test double from before waitForSignOut() still serves', async () => {
  const state = { status: 'signed-in', claims: { sub: 'double' } };
  const onRender = vi.fn();
  const { container } = await mount(
    app({ getState: () => state, subscribe: () => () => {} }, onRender),
  );
  expect(container.textContent).toBe('signed-in double');
  await expect(onRender.mock.lastCall[0].waitForSignOut()).resolves.toBeUndefined();
});

test('without a provider the hook says what is missing', () => {
  expect(() => renderToString(h(() => useSilentToken().status))).toThrow('SilentTokenProvider');
});
