import { expect, test, vi } from 'vitest';
import { A, setUpBroker } from '../support/broker.js';
import { beginSignIn, mapStore, setUpCustomers, SIGN_IN } from '../support/customers.js';
import { postedBy, signInQuery } from '../support/handoff.js';

/** Begins a sign-in with no browser. The result brings its callback a new made-up code, and gives the error's description. */
async function strangerAt({ serve, call }, address) {
  const { headers } = await serve(new Request(`${SIGN_IN}?${signInQuery('widget', A)}`));
  const cookie = headers
    .getSetCookie()
    .map((one) => one.split(';')[0])
    .join('; ');
  const state = new URL(headers.get('location')).searchParams.get('state');
  return async (extra = '') => {
    const reply = await call(`/callback?state=${state}&code=${crypto.randomUUID()}${extra}`, {
      headers: { cookie, 'x-forwarded-for': address },
    });
    return postedBy(await reply.text()).error_description;
  };
}

test.each([
  ['a wrong iss', '&iss=https://other.test', /callback's URL is not valid/],
  ['a second code', '&code=second', /callback's URL is not valid/],
  ['an id_token', '&id_token=x', /callback's URL is not valid/],
  ["a code that the provider's firewall refuses", '', /token reply is not valid/],
])('a callback with %s counts as a bad code', async (_, extra, cause) => {
  const world = setUpBroker({ store: mapStore() });
  world.provider.on.code = () => new Response('<html>Blocked</html>', { status: 403 });
  const callBack = await strangerAt(world, '192.0.2.1');
  for (let tries = 0; tries < 5; tries++) expect(await callBack(extra)).toMatch(cause);
  expect(await callBack(extra)).toMatch(/Too many logins have brought a bad code/);
});

test("one stranger's waiting callbacks do not take the places of other users' logins", async () => {
  const world = setUpBroker({ store: mapStore() });
  const { alice, provider } = world;
  await alice.load().signIn();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  provider.on.code = (form, usual) =>
    provider.grantOfCode(form.get('code')) ? usual() : held.then(usual);
  const callBack = await strangerAt(world, '192.0.2.1');
  const waiting = Array.from({ length: 5 }, () => callBack());
  await vi.waitFor(() => expect(provider.count('code')).toBe(6), 30_000);

  expect(await callBack()).toMatch(/waiting for their turn/);
  expect(postedBy((await beginSignIn(alice, A, { prompt: 'login' })).html)).toHaveProperty(
    'ticket',
  );
  release();
  await Promise.all(waiting);
});

test("a visitor does not wait in a stranger's queue for a lookup of the same customer", async () => {
  const world = setUpCustomers({ store: mapStore() });
  let release;
  const held = new Promise((resolve) => (release = resolve));
  world.find = (id) => world.customers.get(id) ?? held;
  const ask = async (id, address) => {
    const headers = { origin: A, 'x-forwarded-for': address };
    return (
      await world.call(`/connect/authorize?client_id=${id}&response_type=id_token`, { headers })
    ).text();
  };
  const strangers = [...Array.from({ length: 20 }, (_, index) => `x${index}`), 'widget'].map((id) =>
    ask(id, '192.0.2.1'),
  );
  expect(await ask('widget', '192.0.2.9')).toContain('login_required');
  release();
  await Promise.all(strangers);
});
