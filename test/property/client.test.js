// A model-based test of the client: two tabs run the real script while everything overlaps.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RELEASE_DEA3D98 } from '../support/released.js';
import { bundleScript } from '../support/simulated-browser.js';
import { useFakeTime } from '../support/time.js';
import { play } from './client/play.js';

useFakeTime();

const script = await bundleScript();
const { RUNS = 150, SEED = 20_300_101, SHRINK } = process.env;

const oneOf = fc.constantFrom;
const step = (kind, weight, members) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), index: oneOf(0, 1), ...members }),
});
const steps = fc.array(
  fc.oneof(
    step('call', 14, { scope: oneOf('', '', 'a', 'b'), forceRefresh: oneOf(false, false, true) }),
    step('signIn', 4, { person: oneOf('alice', 'bob'), scope: oneOf('', '', 'a') }),
    step('signOut', 1),
    step('listen', 2),
    step('hide', 1),
    step('show', 3),
    step('focus', 2),
    step('clear', 1),
    step('dispose', 1),
    step('reload', 2),
    step('changeUserOnAnotherSite', 4, { person: oneOf('alice', 'bob', undefined) }),
    step('network', 2, { network: oneOf('fine', 'fine', 'fine', 'offline', 'loses replies') }),
    step('latency', 3, { ms: oneOf(0, 100, 2000) }),
    step('wait', 12, { ms: oneOf(0, 50, 900, 1100, 4000, 11_000, 100_000) }),
    step('sleep', 1, { ms: oneOf(100_000, 3_600_000) }),
  ),
  { minLength: 20, maxLength: 60, size: 'max' },
);

test('nobody gets the token of a user who has left, every promise settles, requests stay bounded, and dispose() ends everything', async () => {
  let served = 0;
  const property = fc.asyncProperty(steps, async (chosen) => {
    const outcome = await play(script, chosen);
    served += outcome.served;
    expect(outcome.broken).toEqual([]);
  });
  await fc.assert(property, { seed: +SEED, numRuns: +RUNS, endOnFailure: !SHRINK });
  expect(served, 'the steps must reach the success path too').toBeGreaterThan(2 * RUNS);
}, 1_800_000);

test("the same steps find that the build of dea3d98 hands out the previous user's token", async () => {
  const released = readFileSync(RELEASE_DEA3D98.script, 'utf8');
  const fault = 'a token of a user who left while the page was away';
  const property = fc.asyncProperty(
    steps,
    async (chosen) => !(await play(released, chosen)).broken.includes(fault),
  );
  const { failed, errorInstance } = await fc.check(property, {
    seed: 20_300_101,
    numRuns: 150,
    endOnFailure: true,
  });
  expect([failed, errorInstance.message]).toEqual([true, 'Property failed by returning false']);
}, 300_000);
