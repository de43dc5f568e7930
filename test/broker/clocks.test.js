import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test } from 'vitest';
import { A, outcome, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { mapStore } from '../support/customers.js';
import { stepwise, together } from '../support/sign-in-steps.js';

useFakeDate();

/** Two processes. `atOther` sends requests to the second, whose clock is off by that many seconds. */
function setUp(seconds) {
  const world = setUpBroker({ store: mapStore() });
  const other = createBroker({ ...world.options, log: (line) => world.logs.push(line) });
  onTestFinished(other.close);
  async function atOther(act) {
    world.mounted = other;
    pass(seconds);
    const result = await act();
    pass(-seconds);
    world.mounted = undefined;
    return result;
  }
  return { ...world, atOther, signIn: stepwise(world, world.alice, A) };
}

const WARNING = expect.stringMatching(/clocks.*NTP/);

test('a process whose clock is behind warns once, when it reads what another has stored', async () => {
  const { signIn, atOther, alice, logs } = setUp(-120);
  await together([signIn]);
  expect(await atOther(async () => [await outcome(alice), await outcome(alice)])).toEqual([
    'alice',
    'alice',
  ]);
  expect(logs).toEqual([WARNING]);
});

test("a process whose clock is behind warns of another's check in an old session", async () => {
  const { signIn, atOther, alice, logs } = setUp(-120);
  await together([signIn]);
  pass(3600);
  await outcome(alice);
  await atOther(() => outcome(alice));
  expect(logs).toEqual([WARNING]);
});

test('a process whose clock is ahead warns when it refuses a ticket for its age', async () => {
  const { signIn, atOther, logs } = setUp(120);
  await together([signIn], ['begin', 'logIn', 'callback']);
  expect([await atOther(() => signIn.redeem()), logs]).toEqual(['invalid_grant', [WARNING]]);
});

test.each([-20, 20])('clocks that are %i s apart are no cause for a warning', async (seconds) => {
  const { signIn, atOther, alice, logs } = setUp(seconds);
  await together([signIn], ['begin', 'logIn', 'callback']);
  await atOther(() => signIn.redeem());
  expect([await outcome(alice), logs]).toEqual(['alice', []]);
});
