import { expect, test, vi } from 'vitest';
import { A, B, BROKER, outcome, setUpBroker, useFakeDate } from '../support/broker.js';
import { gates } from '../support/memory-store.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { StoreError } from '../../src/server/store/index.js';

vi.mock('../../src/server/store/open.ts', () => import('../support/memory-store.js'));
useFakeDate();

/** Runs `act` with the store failing from its nth call on. `false` once `act` needs fewer calls. */
async function failingFrom(nth, { options }, act) {
  let calls = 0;
  gates[options.store] = () => {
    if (calls++ >= nth) throw new StoreError('The store is down.');
  };
  await act();
  delete gates[options.store];
  return calls > nth;
}
const confirmLogout = ({ alice }) =>
  alice.navigate(`${BROKER}/logout`, { init: { method: 'POST', headers: { origin: BROKER } } });

test('wherever the store fails in a callback, a session that its repeat gives can be logged out', async () => {
  let signedIn = 0;
  for (let nth = 0, failed = true; failed; nth++) {
    const world = setUpBroker();
    const signIn = stepwise(world, world.alice, A);
    await together([signIn], ['begin', 'logIn']);
    failed = await failingFrom(nth, world, () => signIn.sendCallback());
    // The lock that it could not give back.
    vi.setSystemTime(Date.now() + 3000);
    if ((await signIn.redeem(await signIn.callback())) === 'ok') signedIn++;
    const token = await world.provider.logoutToken();
    await world.call('/backchannel-logout', { method: 'POST', body: `logout_token=${token}` });
    expect([await outcome(world.alice), world.provider.grants[0].reused], `call ${nth}`).toEqual([
      'login_required',
      undefined,
    ]);
  }
  expect(signedIn).toBeGreaterThan(5);
});

test('wherever the store fails in a sign-out, the user is told, or is signed out, and another try does it', async () => {
  for (let nth = 0, failed = true; failed; nth++) {
    const world = setUpBroker();
    await together([A, B].map((site) => stepwise(world, world.alice, site)));
    let page;
    failed = await failingFrom(nth, world, async () => (page = await confirmLogout(world)));
    if (page.status === 503) await confirmLogout(world);
    expect([await outcome(world.alice), await outcome(world.alice, {}, B)], `call ${nth}`).toEqual([
      'login_required',
      'login_required',
    ]);
  }
});
