import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import {
  A,
  B,
  makeFolder,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import { mapStore, setUpCustomers } from '../support/customers.js';
import { RELEASE_80F54C2 } from '../support/released.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const released = await import(join(RELEASE_80F54C2.dist, 'broker/index.js'));
const releasedScript = readFileSync(RELEASE_80F54C2.script, 'utf8');
const CODE = { responseType: 'code' };

/** 80f54c2's broker, until `upgrade` puts today's on the same store. */
async function beforeUpgrade(options) {
  const world = setUpBroker(options);
  await world.restart({}, released.createBroker);
  const everywhere = () =>
    Promise.all([A, B, OWN_SITE].map((site) => outcome(world.alice, {}, site)));
  return { ...world, everywhere, upgrade: () => world.restart() };
}

describe('what 80f54c2 stored', () => {
  test('keeps everybody signed in, with the same sid, keys, access token and sign-outs', async () => {
    const { alice, provider, upgrade, everywhere, logs } = await beforeUpgrade();
    const page = alice.load(A, { ...CODE, scope: 'groups' }, releasedScript);
    const before = await page.signIn();
    await alice.load(B).signIn();
    await alice.load(OWN_SITE).signOut();
    alice.jar.remove(({ value }) => value === 'out');
    await upgrade();

    const after = await page.getSession({ forceRefresh: true });
    expect([after.token, after.claims.sid, after.claims.auth_time, after.claims.groups]).toEqual([
      before.token,
      before.claims.sid,
      before.claims.auth_time,
      ['staff'],
    ]);
    for (let check = 0; check < 2; check++, pass(300))
      expect(await everywhere()).toEqual(['alice', 'alice', 'login_required']);
    expect([provider.grants[0].ended, logs]).toEqual([undefined, []]);
  });

  test('keeps a device key working', async () => {
    const { alice, upgrade } = await beforeUpgrade({ policy: 'none' });
    const page = alice.load(A, {}, releasedScript);
    await page.signIn();
    await upgrade();
    pass(300);
    expect(await who(page.getSession({ forceRefresh: true }))).toBe('alice');
  });

  test('keeps the end of a session that has no refresh token', async () => {
    const { alice, upgrade } = await beforeUpgrade({ habits: { refreshes: () => false } });
    await alice.load(A).signIn();
    await upgrade();
    await alice.load(B).signIn();
    pass(3599);
    expect(await outcome(alice)).toBe('alice');
    pass(1);
    expect(await outcome(alice)).toBe('login_required');
  });

  test('keeps a code that it has sent from being sent again', async () => {
    const world = await beforeUpgrade();
    const signIn = stepwise(world, world.alice, A);
    await together([signIn], ['begin', 'logIn', 'sendCallback']);
    await world.upgrade();
    expect([(await signIn.callback()).error, world.provider.count('code')]).toEqual([
      'invalid_request',
      1,
    ]);
  });

  test.each([
    ["at the provider's login", ['begin'], ['logIn', 'callback', 'redeem']],
    ['with its ticket', ['begin', 'logIn', 'callback'], ['redeem']],
  ])('lets a sign-in that is %s finish', async (_, before, after) => {
    for (const [person, onB] of [
      ['alice', 'alice'],
      ['bob', 'login_required'],
    ]) {
      const world = await beforeUpgrade({ habits: { givesSid: false } });
      await world.alice.load(B).signIn();
      world.alice.person = person;
      const signIn = stepwise(world, world.alice, A, { prompt: 'login' });
      await together([signIn], before);
      await world.upgrade();
      expect([await together([signIn], after), await world.everywhere()]).toEqual([
        ['ok'],
        [person, onB, person],
      ]);
    }
  });

  test("is signed out everywhere, also the two sessions of overlapping logins, by the provider's sid", async () => {
    const world = await beforeUpgrade();
    const signIns = [A, B].map((site) => stepwise(world, world.alice, site));
    for (const signIn of signIns) await together([signIn], ['begin', 'logIn']);
    await together(signIns, ['callback', 'redeem']);
    await world.upgrade();
    await signOutEverywhere(world.alice);
    expect(await world.everywhere()).toEqual(Array(3).fill('login_required'));
    expect(world.provider.grants.map(({ ended }) => ended)).toEqual(['revoked', 'revoked']);
  });
});

test('a process of 80f54c2 that meets a newer session answers 503, and harms nothing', async () => {
  const { alice, restart } = setUpBroker();
  await alice.load().signIn();
  await restart({}, released.createBroker);
  expect((await alice.ask()).status).toBe(503);
  await restart();
  expect(await outcome(alice)).toBe('alice');
});

test.each([1, 2])(
  'a store of format version %i opens, with its config and its cookies',
  async (version) => {
    const fixture = (name) => new URL(`../fixtures/${name}`, import.meta.url);
    const { cookie, kid, madeAt, refreshToken } = JSON.parse(
      readFileSync(fixture(`broker-store-v${version}.json`)),
    );
    vi.setSystemTime(madeAt);
    const store = makeFolder();
    cpSync(fixture(`broker-store-v${version}`), store, { recursive: true });
    const { call, provider } = setUpBroker({
      ...JSON.parse(readFileSync(fixture('broker-config-v1.json'))),
      store,
    });
    const ask = () =>
      call('/connect/authorize?client_id=widget&response_type=id_token', {
        headers: { origin: A, cookie },
      });
    expect([(await ask()).status, await (await call('/.well-known/jwks')).text()]).toEqual([
      200,
      expect.stringContaining(kid),
    ]);
    pass(300);
    await ask();
    expect(provider.last('refresh').get('refresh_token')).toBe(refreshToken);
  },
);

test('a stored consent opens, in its session and in a new one', async () => {
  const { madeAt, cookie, values } = JSON.parse(
    readFileSync(new URL('../fixtures/broker-consent-v1.json', import.meta.url)),
  );
  vi.setSystemTime(madeAt);
  const store = mapStore();
  for (const entry of Object.entries(values)) store.values.set(...entry);
  const { call, alice } = setUpCustomers({ store });
  const reply = await call('/connect/authorize?client_id=widget&response_type=id_token', {
    headers: { origin: A, cookie },
  });
  expect([reply.status, (await alice.load().signIn()).claims.sub, alice.asked]).toEqual([
    200,
    'alice',
    [],
  ]);
});
