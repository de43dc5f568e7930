// During a rollout, each request may reach dea3d98 or today's broker, on one store.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBroker } from 'silent-token/broker';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  A,
  B,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import {
  beginSignIn,
  mapStore,
  redeem,
  removeOnAccountPage,
  setUpCustomers,
  signInWith,
  submit,
} from '../support/customers.js';
import { RELEASE_DEA3D98 } from '../support/released.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const released = await import(join(RELEASE_DEA3D98.dist, 'broker/index.js'));
const releasedScript = readFileSync(RELEASE_DEA3D98.script, 'utf8');

/** `choose` gets each request's number, and gives 0 for the released broker or 1 for today's. */
function sideBySide(setUp, choose, options) {
  const world = setUp({ store: mapStore(), ...options });
  const log = (line) => world.logs.push(line);
  const brokers = [released.createBroker, createBroker].map((create) =>
    create({ ...world.options, log }),
  );
  onTestFinished(() => Promise.all(brokers.map(({ close }) => close())));
  let requests = 0;
  world.mounted = { fetch: (request) => brokers[world.choose(requests++)].fetch(request) };
  return Object.assign(world, { choose });
}

/** The result of the same request at each broker. */
async function atBoth(world, ask) {
  const { choose } = world;
  const results = [];
  for (const index of [0, 1]) {
    world.choose = () => index;
    results.push(await ask());
  }
  world.choose = choose;
  return results;
}

describe.each([
  ['the released broker writes', () => 0],
  ["today's broker writes", () => 1],
  ['they take turns', (count) => count % 2],
  ['they take turns the other way round', (count) => (count + 1) % 2],
])('where %s', (_, choose) => {
  test('both know of a consent, a check, a withdrawal and a sign-out everywhere', async () => {
    const world = sideBySide(setUpCustomers, choose);
    const { alice, logs } = world;
    const onA = () => atBoth(world, () => outcome(alice));
    const onB = () => atBoth(world, () => outcome(alice, { client_id: 'shop' }, B));
    await signInWith('allow', alice);
    await signInWith('allow', alice, B, { clientId: 'shop' });
    pass(300);
    expect([...(await onA()), ...(await onB())]).toEqual(Array(4).fill('alice'));

    await removeOnAccountPage(alice, { site: 'shop' });
    expect([await onA(), await onB()]).toEqual([
      Array(2).fill('alice'),
      Array(2).fill('login_required'),
    ]);
    await signOutEverywhere(alice);
    expect(await onA()).toEqual(Array(2).fill('login_required'));
    expect(logs).toEqual([expect.stringContaining('signed out everywhere')]);
  });

  test('both serve a separate grant, and the next person replaces the last', async () => {
    const world = sideBySide(setUpBroker, choose, { provider: { grants: 'separate' } });
    const { alice } = world;
    const page = alice.load(A, { responseType: 'code', scope: 'orders' });
    const renew = () => atBoth(world, () => who(page.getSession({ forceRefresh: true })));
    await page.signIn();
    pass(3600);
    expect(await renew()).toEqual(['alice', 'alice']);
    alice.person = 'bob';
    await alice.load(B).signIn({ prompt: 'login' });
    expect(await renew()).toEqual(['login_required', 'login_required']);
  });

  test('the released script signs in, with a device key', async () => {
    const world = sideBySide(setUpCustomers, choose, { policy: 'none' });
    world.alice.answer = 'allow';
    const page = world.alice.load(A, {}, releasedScript);
    await page.signIn();
    expect(await atBoth(world, () => who(page.getSession({ forceRefresh: true })))).toEqual([
      'alice',
      'alice',
    ]);
  });
});

test("the released broker keeps today's count of unredeemed logins, and finishes a sign-in that today's has asked about", async () => {
  const world = sideBySide(setUpCustomers, () => 1);
  const { alice } = world;
  const begin = () => beginSignIn(alice, OWN_SITE, { prompt: 'login' }, 'own');
  for (let logins = 0; logins < 5; logins++) await begin();
  world.choose = () => 0;
  await begin();
  let requests = 0;
  // The question and its answer go to today's broker, and the rest to the released one.
  world.choose = () => Number(requests++ < 2);
  const last = await submit(alice, await begin(), { answer: 'continue' });
  expect(await redeem(alice, last, OWN_SITE, 'own')).toBe('ok');
});

test.each([
  ['the released broker', 0],
  ["today's broker", 1],
])(
  'a check that %s has begun holds up the other, which then shares its result',
  async (_, first) => {
    const world = sideBySide(setUpBroker, () => first);
    const { alice, provider, options } = world;
    await alice.load().signIn();
    pass(300);
    const { swap } = options.store;
    let second;
    provider.on.refresh = async (_, usual) => {
      provider.on = {};
      // The provider answers once the other broker has been refused the lock.
      await new Promise((resolve) => {
        options.store.swap = (key, ...rest) => {
          const isSwapped = swap(key, ...rest);
          if (!isSwapped && key.startsWith('lock:')) resolve();
          return isSwapped;
        };
        world.choose = () => 1 - first;
        second = outcome(alice);
      });
      return usual();
    };
    expect([await outcome(alice), await second, provider.count('refresh')]).toEqual([
      'alice',
      'alice',
      1,
    ]);
  },
);
