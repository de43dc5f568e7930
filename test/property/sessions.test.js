import { join } from 'node:path';
import fc from 'fast-check';
import { createBroker } from 'silent-token/broker';
import { expect, test, vi } from 'vitest';
import { reuseKeysAcrossRuns } from '../support/broker.js';
import { RELEASE_80F54C2, RELEASE_DEA3D98 } from '../support/released.js';
import { useFakeTime } from '../support/time.js';
import { play } from './sessions/play.js';
import { BROKEN } from './sessions/promises.js';
import { rounds, worlds } from './sessions/steps.js';

vi.mock('../../src/server/store/open.ts', () => import('../support/memory-store.js'));
useFakeTime();

const seed = Number(process.env.SEED ?? 20_300_101);
const numRuns = Number(process.env.RUNS ?? 100);

const property = (create, options, onResult) =>
  fc.asyncProperty(fc.scheduler(), worlds, rounds(options), async (scheduler, world, played) => {
    reuseKeysAcrossRuns();
    return onResult(await play(create, scheduler, { ...world, ...options }, played));
  });

const PRYING = { withCustomers: true, withStrangers: true };
const SEPARATE = { grants: 'separate', withStrangers: true };

test.each([
  ['listed clients', {}, ['signOutEverywhere', 'signOutSite']],
  ['customers who need consent', { withCustomers: true }, ['signOutEverywhere', 'withdraw']],
  ['strangers, prying customers and lost cookies', PRYING, ['signOutEverywhere', 'loseOwnCookies']],
  [
    'strangers, separate grants and lost cookies',
    SEPARATE,
    ['signOutEverywhere', 'loseOwnCookies'],
  ],
  ["the operator's own login", { withOwnLogin: true }, ['signOutEverywhere', 'appLogout']],
  [
    'that login, customers and strangers',
    { ...PRYING, withOwnLogin: true },
    ['signOutEverywhere', 'withdraw'],
  ],
])(
  'however steps overlap, the broker keeps its promises with %s',
  { timeout: numRuns * 6000 },
  async (_, options, kinds) => {
    const tally = Object.fromEntries(['ask', 'signIn', ...kinds].map((kind) => [kind, 0]));
    const check = ({ broken, events }) => {
      expect(broken, JSON.stringify(events)).toEqual([]);
      for (const { kind, ok, person } of events.flat()) {
        if (kind in tally && (kind === 'ask' ? person : ok)) tally[kind]++;
      }
    };
    await fc.assert(property(createBroker, options, check), {
      seed,
      numRuns,
      endOnFailure: !process.env.SHRINK,
    });
    for (const count of Object.values(tally))
      expect(count, 'the runs must reach the success paths too').toBeGreaterThan(numRuns / 4);
  },
);

test.each([
  // With no fault and one person at a time, only sign-ins on two sites at once are left to cause it.
  ['the two-sites fault', RELEASE_80F54C2, { withFaults: false }, BROKEN.wrongPerson],
  ['the repeated callback', RELEASE_80F54C2, {}, BROKEN.codeTwice],
  ["the stranger's popup that closes", RELEASE_DEA3D98, PRYING, BROKEN.popupTells],
  ['the prying page', RELEASE_DEA3D98, PRYING, BROKEN.pageTells],
  ["the stranger's logins", RELEASE_DEA3D98, SEPARATE, BROKEN.loginsSpent],
  ['the sign-out that a stranger causes', RELEASE_DEA3D98, SEPARATE, BROKEN.signedOut],
  ['the skipped logout', RELEASE_DEA3D98, SEPARATE, BROKEN.stillAtProvider],
])(
  'the same model finds %s in an earlier release',
  { timeout: 600_000 },
  async (_, release, options, fault) => {
    vi.doMock(
      join(release.dist, release === RELEASE_80F54C2 ? 'store/open.js' : 'server/store/open.js'),
      () => import('../support/memory-store.js'),
    );
    const released = await import(join(release.dist, 'broker/index.js'));
    const { failed, errorInstance } = await fc.check(
      property(released.createBroker, options, ({ broken }) => {
        if (broken.includes(fault)) throw new Error(fault);
      }),
      { seed, numRuns: 500, endOnFailure: true },
    );
    expect([failed, errorInstance?.message]).toEqual([true, fault]);
  },
);
