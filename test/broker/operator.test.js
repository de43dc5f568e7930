import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createHash } from 'node:crypto';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test } from 'vitest';
import { createCipher } from '../../src/server/shared/cipher.ts';
import { A, API, B, outcome, OWN_SITE, signOutEverywhere } from '../support/broker.js';
import {
  beginSignIn,
  mapStore,
  redeem,
  setUpCustomers,
  signInWith,
  submit,
  whoOrWhy,
} from '../support/customers.js';
import { SECRET } from '../support/process.js';

/** Every encrypted record in a folder store, decrypted. */
async function recordsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.value'));
  const encrypted = files.flatMap(
    (name) => /ey[\w-]+\.\.[\w.-]+/.exec(readFileSync(join(folder, name), 'utf8')) ?? [],
  );
  const { decrypt } = createCipher([SECRET], 'record');
  return Promise.all(encrypted.map(async (value) => (await decrypt(value)).claims));
}

test('users.get gives sessions and sites, and no token', async () => {
  const { alice, browserOf, broker, logs } = setUpCustomers();
  const { claims } = await signInWith('allow', alice);
  await alice.load(OWN_SITE, { clientId: 'own' }).signIn({ prompt: 'login' });
  await signInWith('allow', browserOf('bob'), B, { clientId: 'shop' });
  const { get } = broker().users;
  const time = expect.any(Number);
  const [known, unknown] = [await get('alice'), await get('no\nbody')];
  const pseudonym = expect.stringMatching(/^[0-9a-f]{16}$/);
  expect(known).toEqual({
    sub: 'alice',
    pseudonym,
    sessions: [
      {
        id: claims.sid,
        signedInAt: time,
        endsAt: time,
        sites: [
          { clientId: 'widget', origin: A },
          { clientId: 'own', origin: OWN_SITE },
        ],
      },
    ],
    sites: [
      {
        clientId: 'widget',
        origin: A,
        name: 'Site A',
        agreedAt: time,
        scopes: ['comments:read', 'openid', 'profile'],
        resources: [API],
        claims: ['groups'],
      },
    ],
  });
  expect(unknown).toEqual({ sub: 'no\nbody', pseudonym, sessions: [], sites: [] });
  expect(logs).toEqual(
    [known, unknown].map(
      (user) => `The operator's call users.get for the user ${user.pseudonym} is done.`,
    ),
  );
});

test('users.signOut ends every session and login under way, revokes their grants, and keeps the consents', async () => {
  const { alice, browserOf, broker, provider, logs } = setUpCustomers();
  const [phone, laptop, bob] = ['alice', 'alice', 'bob'].map((person) => browserOf(person));
  for (const browser of [alice, phone, bob]) await signInWith('allow', browser);
  const unredeemed = await beginSignIn(laptop);
  await broker().users.signOut('alice');
  expect([
    await outcome(alice),
    await outcome(phone),
    await redeem(laptop, unredeemed),
    await outcome(bob),
  ]).toEqual(['login_required', 'login_required', 'invalid_grant', 'bob']);
  expect(provider.grants.map(({ ended }) => ended)).toEqual([
    'revoked',
    'revoked',
    undefined,
    'revoked',
  ]);
  expect([await whoOrWhy(signInWith(undefined, phone)), logs.at(-1)]).toEqual([
    'alice',
    expect.stringMatching(/users.signOut for the user \w+ is done. Sessions ended: 2.$/),
  ]);
});

test('users.forget leaves nothing of the user in the store, also from sessions that had ended', async () => {
  const { alice, browserOf, broker, options } = setUpCustomers();
  const [phone, bob] = [browserOf('alice'), browserOf('bob')];
  for (const browser of [alice, phone, bob]) await signInWith('allow', browser);
  await signOutEverywhere(phone);
  await signInWith('allow', alice, B, { clientId: 'shop' }, { prompt: 'login' });
  const answered = await submit(alice, await beginSignIn(alice, A, { prompt: 'consent' }), {
    answer: 'allow',
  });
  const traces = new RegExp(
    `alice|site-b|${createHash('sha256').update('alice').digest('base64url')}`,
  );
  const kept = async () => JSON.stringify(await recordsIn(options.store));
  expect(await kept()).toMatch(traces);

  await broker().users.forget('alice');
  await redeem(alice, answered);
  expect(await kept()).not.toMatch(traces);
  const kinds = (await recordsIn(options.store)).map(({ sub }) => sub.split(':')[0]);
  expect(kinds.filter((kind) => /session|consents|of-user/.test(kind)).sort()).toEqual([
    'browsers-of-user',
    'consents',
    'session',
  ]);
  expect([
    await outcome(alice),
    await outcome(bob),
    await whoOrWhy(signInWith('deny', alice)),
  ]).toEqual(['login_required', 'bob', 'access_denied']);
});

test.each([undefined, '', ' ', 7])('the sub %j is refused', async (sub) => {
  for (const call of Object.values(setUpCustomers().broker().users))
    await expect(call(sub)).rejects.toThrow(/^sub must be/);
});

test('a call rejects if the store fails, and says so in the log', async () => {
  const { broker, logs } = setUpCustomers();
  await broker().close();
  await expect(broker().users.signOut('alice')).rejects.toThrow('closed');
  expect(logs).toEqual([expect.stringContaining('has failed')]);
});

test('keys.replace withdraws every key on every process, and an open page goes on', async () => {
  const { alice, options, call } = setUpCustomers({ store: mapStore() });
  const other = createBroker({ ...options, log() {} });
  onTestFinished(other.close);
  const published = async () => (await call('/.well-known/jwks')).json();
  alice.answer = 'allow';
  const page = alice.load();
  const old = await page.signIn();
  const before = await published();

  await other.keys.replace();
  const after = await published();
  expect(after.keys.filter(({ kid }) => before.keys.some((key) => key.kid === kid))).toEqual([]);
  await expect(jwtVerify(old.idToken, createLocalJWKSet(after))).rejects.toThrow(
    'no applicable key',
  );
  const renewed = await page.getSession({ forceRefresh: true });
  expect((await jwtVerify(renewed.idToken, createLocalJWKSet(after))).payload.sid).toBe(
    old.claims.sid,
  );
});

test('replaced keys do not come back when the store loses that write', async () => {
  const store = mapStore();
  const { broker, call, restart } = setUpCustomers({ store });
  const published = async () => (await call('/.well-known/jwks')).text();
  await published();
  const before = [...store.values];
  await broker().keys.replace();
  const replaced = await published();
  for (const entry of before) store.values.set(...entry);
  await broker().ready();
  await restart();
  expect(await published()).toBe(replaced);
});
