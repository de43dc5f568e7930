import { describe, expect, test, vi } from 'vitest';
import { outcome, setUpBroker, signOutEverywhere } from '../support/broker.js';
import { advance, jumpClock, useFakeTime } from '../support/time.js';

vi.mock('../../src/server/store/open.ts', () => import('../support/memory-store.js'));
useFakeTime();

const answering = (status, error) => () => Response.json({ error }, { status });

async function signedOutWhile(revocation) {
  const world = setUpBroker();
  await world.alice.load().signIn();
  world.provider.on.revocation = revocation;
  const signingOut = signOutEverywhere(world.alice);
  await advance(1500);
  await signingOut;
  expect([await outcome(world.alice), world.provider.grants[0].ended]).toEqual([
    'login_required',
    undefined,
  ]);
  return world;
}

test.each([
  ['is down', answering(503)],
  ['limits our rate', answering(429)],
  ['has lost our secret', answering(401, 'invalid_client')],
  ['never answers', () => new Promise(() => {})],
])(
  'a revocation is tried again if the provider %s, and the user does not wait for it',
  async (_, revocation) => {
    const { provider } = await signedOutWhile(revocation);
    provider.on = {};
    await advance(60_000);
    expect(provider.grants[0].ended).toBe('revoked');
    const calls = provider.count('revocation');
    await advance(600_000);
    expect(provider.count('revocation')).toBe(calls);
  },
);

test('it is taken up after a restart', async () => {
  const { provider, restart, broker } = await signedOutWhile(answering(503));
  await restart();
  provider.on = {};
  await broker().ready();
  await advance(2000);
  expect(provider.grants[0].ended).toBe('revoked');
});

test('it is given up after an hour and a few calls, with a log line', async () => {
  const { provider, logs } = await signedOutWhile(answering(503));
  await advance(3 * 3_600_000);
  expect([provider.count('revocation'), logs.at(-1)]).toEqual([
    20,
    expect.stringContaining('Gave up'),
  ]);
});

test('one that the provider refuses for good is not repeated', async () => {
  const { provider } = await signedOutWhile(answering(400, 'unsupported_token_type'));
  await advance(60_000);
  expect(provider.count('revocation')).toBe(1);
});

describe('where no timer fires, as on a serverless host', () => {
  async function stranded() {
    const world = await signedOutWhile(answering(503));
    vi.clearAllTimers();
    return world;
  }

  test('a later request to the same process takes it up', async () => {
    const { provider, alice } = await stranded();
    provider.on = {};
    jumpClock(61_000);
    await outcome(alice);
    expect(provider.grants[0].ended).toBe('revoked');
  });

  test('new processes keep to the pauses between tries', async () => {
    const { provider, alice, restart } = await stranded();
    const before = provider.count('revocation');
    for (let second = 0; second < 30; second++) {
      await restart();
      jumpClock(1000);
      await outcome(alice);
    }
    expect(provider.count('revocation') - before).toBeOneOf([3, 4]);
  });
});
