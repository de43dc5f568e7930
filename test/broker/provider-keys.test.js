import { exportJWK, generateKeyPair } from 'jose';
import { expect, test } from 'vitest';
import { outcome, setUpBroker, useFakeDate } from '../support/broker.js';
import { whoOrWhy } from '../support/customers.js';

useFakeDate();

const [OLD, NEW] = await Promise.all([generateKeyPair('RS256'), generateKeyPair('RS256')]);

/** Lets the provider publish these keys, and sign with the last. */
async function useKeys(provider, ...keys) {
  const published = await Promise.all(
    keys.map(async ([{ publicKey }, kid]) => ({ ...(await exportJWK(publicKey)), kid })),
  );
  const [{ privateKey }, kid] = keys.at(-1);
  provider.usualSign ??= provider.sign;
  provider.sign = (claims) => provider.usualSign(claims, { kid }, privateKey);
  provider.on.jwks = () => Response.json({ keys: published });
}

test.each([
  ['a new kid', 'old', 'new'],
  ['the same kid', 'only', 'only'],
  ['no kid', undefined, undefined],
])(
  'a key that changes within a second of the last fetch works, with %s',
  async (_, before, after) => {
    const { alice, browserOf, provider } = setUpBroker();
    await useKeys(provider, [OLD, before]);
    await alice.load().signIn();
    await useKeys(provider, [NEW, after]);
    expect(await whoOrWhy(browserOf('bob').load().signIn())).toBe('bob');
  },
);

test('a provider with two keys and no kid can log users in and out', async () => {
  const { alice, provider, call } = setUpBroker();
  await useKeys(provider, [OLD], [NEW]);
  expect(await whoOrWhy(alice.load().signIn())).toBe('alice');
  const body = new URLSearchParams({ logout_token: await provider.logoutToken() });
  const { status } = await call('/backchannel-logout', { method: 'POST', body });
  expect([status, await outcome(alice)]).toEqual([200, 'login_required']);
});

test.each([
  [{ kid: 'other' }, NEW.privateKey, /the kid "other". Check what its jwks_uri serves/],
  [{ kid: undefined }, NEW.privateKey, /and no kid/],
])(
  'an id_token with %j that no published key verifies is refused with that cause',
  async (header, key, cause) => {
    const { alice, provider, logs } = setUpBroker();
    await useKeys(provider, [OLD], [OLD]);
    provider.sign = (claims) => provider.usualSign(claims, header, key);
    expect([await whoOrWhy(alice.load().signIn()), logs]).toEqual([
      'server_error',
      [expect.stringMatching(cause)],
    ]);
  },
);

test('userinfo that names another user is not used, and the log says so', async () => {
  const { alice, provider, logs } = setUpBroker({ habits: { claimsInIdToken: false } });
  provider.on.userinfo = () => Response.json({ sub: 'bob', name: 'Bob' });
  const { claims } = await alice.load(undefined, { scope: 'profile' }).signIn();
  expect([claims.sub, claims.name, logs]).toEqual([
    'alice',
    undefined,
    [expect.stringContaining('another "sub"')],
  ]);
});
