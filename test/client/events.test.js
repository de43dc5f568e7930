// @vitest-environment happy-dom
import { expect, test, vi } from 'vitest';
import { fire } from '../support/page-events.js';
import { post, usePopups } from '../support/popups.js';
import { failure, offline, setUp } from '../support/scripted-provider.js';
import { advance, useFakeTime, watch } from '../support/time.js';

useFakeTime();
const popups = usePopups();

function listening(overrides) {
  const events = [];
  const { provider, client } = setUp({ onEvent: (event) => events.push(event) }, overrides);
  const take = () =>
    events.splice(0).map(({ type, sub, error }) => `${type} ${sub ?? error?.code ?? ''}`.trim());
  return { provider, client, events, take };
}

test('each failed renewal is heard of while the token still serves', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const { provider, client, events, take } = listening();
  client.subscribe(() => {});
  await client.getToken();
  await client.getToken();
  expect(take()).toEqual(['signed-in alice', 'token-received']);

  provider.on.authorize = offline;
  await advance(243_000);
  expect(events[0]).toMatchObject({ scope: 'openid', durationMs: 0 });
  expect([take(), client.getState().status]).toEqual([
    Array(3).fill('token-failed network_error'),
    'signed-in',
  ]);
});

test('sign-ins, changes of user and sign-outs are heard of once, and no event holds a token', async () => {
  const { provider, client, events, take } = listening({ user: undefined });
  const texts = [];
  const takeAndKeep = () => (texts.push(JSON.stringify(events)), take());
  await failure(client.getToken());
  expect(takeAndKeep()).toEqual(['token-failed login_required']);

  watch(client.signIn());
  await post(popups[0], { error: 'access_denied' });
  expect(takeAndKeep()).toEqual(['sign-in-failed provider_error']);

  provider.user = 'alice';
  for (const index of [1, 2]) {
    watch(client.signIn());
    await post(popups[index]);
    expect(takeAndKeep().sort()).toEqual(['signed-in alice', 'token-received']);
  }

  provider.user = 'bob';
  await client.getToken({ forceRefresh: true });
  expect(takeAndKeep()).toEqual(['user-changed bob', 'token-received']);

  provider.on['silent-token'] = offline;
  await failure(client.signOut());
  provider.on = {};
  await fire('online');
  expect(takeAndKeep()).toEqual([
    'signed-out',
    'sign-out-failed network_error',
    'sign-out-confirmed',
  ]);
  expect(texts.join()).not.toMatch(/eyJ|sealed/);
});

test('the end of the session at the server is a sign-out', async () => {
  const { provider, client, take } = listening();
  await client.getToken();
  take();
  provider.user = undefined;
  await failure(client.getToken({ forceRefresh: true }));
  expect(take()).toEqual(['signed-out', 'token-failed login_required']);
});

test('a change of user is heard of although the tokens were cleared in between', async () => {
  const { provider, client, take } = listening();
  await client.getToken();
  take();
  client.clear();
  provider.user = 'bob';
  await client.getToken();
  expect(take()).toEqual(['user-changed bob', 'token-received']);
});

test('a listener that throws harms no call', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  expect(await setUp({ onEvent: () => null.x }).client.getToken()).toBeTypeOf('string');
  expect(logged).toHaveBeenCalled();
});
