// @vitest-environment happy-dom
import { describe, expect, test } from 'vitest';
import { fire, show } from '../support/page-events.js';
import { after, failure, json, never, offline, setUp } from '../support/scripted-provider.js';
import { advance, settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();

const API = 'https://api.example.test';

test("after an outage, a write in Grace's name does not go to an optional API without a token", async () => {
  const { provider, client } = setUp({ apis: { [API]: { optional: true } } }, { user: 'grace' });
  client.subscribe(() => {});
  await client.getToken();
  provider.on.authorize = offline;
  await advance(3_700_000);
  expect(client.getState().status).toBe('error');
  Object.assign(provider, { on: {}, user: undefined });
  const error = await failure(client.fetch(API, { method: 'POST' }));
  expect([error.code, provider.count('api')]).toEqual(['login_required', 0]);
});

/** A page on which Grace has had tokens for a minute. `checks` gives the seconds of later requests. */
async function pageOfGrace({ subscribed } = {}) {
  const { provider, client } = setUp({}, { user: 'grace' });
  if (subscribed) client.subscribe(() => {});
  const [token] = await Promise.all([client.getToken(), client.getToken({ scope: 'more' })]);
  await advance(60_000);
  const start = Date.now();
  const checks = () =>
    provider
      .sent('authorize')
      .slice(2)
      .map(({ at }) => (at - start) / 1000);
  return { provider, client, token, checks };
}

describe.each([
  ['shown', () => show('hidden').then(() => show('visible'))],
  ['focused', () => fire('focus')],
])('a page that is %s again', (_, comeBack) => {
  test.each([
    [true, undefined],
    [false, undefined],
    [false, { scope: 'more' }],
  ])("does not hand Grace's token to Nina (subscribed: %s, %j)", async (subscribed, options) => {
    const { provider, client } = await pageOfGrace({ subscribed });
    provider.user = 'nina';
    await comeBack();
    expect((await client.getSession(options)).claims.sub).toBe('nina');
  });

  test("does not send a write that was made in Grace's name with Nina's token", async () => {
    const { provider, client } = setUp({ apiUrls: [API] }, { user: 'grace' });
    await client.getToken();
    provider.user = 'nina';
    await comeBack();
    const error = await failure(client.fetch(API, { method: 'POST' }));
    expect([error.code, provider.count('api')]).toEqual(['cancelled', 0]);
    await client.fetch(API, { method: 'POST' });
    expect(provider.count('api')).toBe(1);
  });

  test('tells its subscribers that Grace has left, with one request', async () => {
    const { provider, client, checks } = await pageOfGrace({ subscribed: true });
    provider.user = undefined;
    await comeBack();
    await advance(600_000);
    expect([client.getState().status, checks()]).toEqual(['signed-out', [0]]);
  });

  test('asks once for all its calls and tokens, and then serves from the cache', async () => {
    const { client, checks } = await pageOfGrace();
    await comeBack();
    expect(checks()).toEqual([]);
    await Promise.all([client.getToken(), client.getToken({ scope: 'more' }), client.getToken()]);
    await client.getToken();
    expect(checks()).toEqual([0]);
  });
});

test('many returns cause one request in five seconds, and the last return is not lost', async () => {
  const { provider, client, checks } = await pageOfGrace({ subscribed: true });
  for (let index = 0; index < 12; index++) {
    await fire('focus');
    await advance(500);
  }
  provider.user = 'nina';
  const call = watch(client.getSession());
  await advance(60_000);
  expect([checks(), call.value.claims.sub]).toEqual([[0, 5, 10], 'nina']);
});

test('a reply to a request from before the return is no answer to it', async () => {
  const { provider, client } = await pageOfGrace();
  provider.on.authorize = async (_, usual) => (await Promise.all([usual(), after(1000)]))[0];
  watch(client.getToken({ scope: 'slow' }));
  await settle();
  provider.user = 'nina';
  await fire('focus');
  const call = watch(client.getSession({ scope: 'slow' }));
  await advance(5000);
  expect(call.value.claims.sub).toBe('nina');
});

test.each([
  ['is offline', offline],
  ['hangs', never],
  ['answers 503', () => json({}, { status: 503 })],
  ['shows a maintenance page', () => new Response('<html>')],
])('while the server %s the cached token serves, and the check is made later', async (_, fault) => {
  const { provider, client, token, checks } = await pageOfGrace({ subscribed: true });
  provider.on.authorize = fault;
  await fire('focus');
  const call = watch(client.getToken());
  await advance(10_000);
  expect(call.value).toBe(token);

  Object.assign(provider, { on: {}, user: 'nina' });
  await advance(30_000);
  expect(client.getState().claims.sub).toBe('nina');
  const gaps = checks().map((at, index, all) => at - (all[index - 1] ?? -5));
  expect(Math.min(...gaps)).toBeGreaterThanOrEqual(5);
});

test('a server that refuses, or gives a bad token, has not confirmed the user', async () => {
  const { provider, client } = await pageOfGrace();
  provider.claims = { aud: 'somebody else' };
  await fire('focus');
  expect((await failure(client.getToken({ scope: 'more' }))).code).toBe('invalid_token');
});

test.each([
  ['clear()', (client) => client.clear()],
  ['signOut()', (client) => client.signOut()],
  ['dispose()', (client) => client.dispose()],
])('%s cancels a call that waits for its turn to check', async (_, end) => {
  const { client, checks } = await pageOfGrace({ subscribed: true });
  await fire('focus');
  await fire('focus');
  const call = watch(client.getToken());
  await end(client);
  await advance(60_000);
  expect([call.error.code, checks()]).toEqual(['cancelled', [0]]);
});

test('the focus costs a signed-out visitor no request', async () => {
  const { provider, client } = setUp({}, { user: undefined });
  client.subscribe(() => {});
  await failure(client.getToken());
  await fire('focus');
  expect(provider.count('authorize')).toBe(1);
});
