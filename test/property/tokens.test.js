// @vitest-environment happy-dom
import fc from 'fast-check';
import { createClient, SilentTokenError } from 'silent-token';
import { expect, test, vi } from 'vitest';
import {
  after,
  AUTHORITY,
  json,
  never,
  offline,
  scriptProvider,
} from '../support/scripted-provider.js';
import { advance, jumpClock, settle, useFakeTime } from '../support/time.js';

useFakeTime();

const SCOPES = ['', 'a', 'b'];
const FAULTS = {
  none: undefined,
  offline,
  stall: never,
  outage: () => json({}, { status: 503 }),
  garbage: () => json({ token: 'x' }),
};

const step = (kind, weight, members) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...members }),
});
const steps = fc.array(
  fc.oneof(
    step('call', 8, { scope: fc.constantFrom(...SCOPES), forceRefresh: fc.boolean() }),
    step('abort', 1),
    step('clear', 1),
    step('listen', 1),
    step('wait', 6, { ms: fc.constantFrom(0, 50, 900, 11_000, 100_000) }),
    step('sleep', 1, { ms: fc.constantFrom(100_000, 3_600_000) }),
    step('misadjust', 1, { ms: fc.constantFrom(-3_600_000, 3_600_000) }),
    step('user', 3, { user: fc.constantFrom('alice', 'bob', undefined) }),
    step('fault', 2, { fault: fc.constantFrom('none', 'none', ...Object.keys(FAULTS)) }),
    step('latency', 3, { ms: fc.constantFrom(0, 100, 2000) }),
  ),
  { minLength: 10, maxLength: 50, size: 'max' },
);

async function play(script) {
  const provider = scriptProvider({ lifetime: 120 });
  const client = createClient({ authority: AUTHORITY, clientId: 'widget' });
  const world = { fault: undefined, latency: 0, waited: 0, unsubscribe: undefined };
  const calls = [];
  const violations = [];
  /** For each token: how many authorize requests the provider had seen when it was issued. */
  const issuedAt = new Map();
  let newestHandedOut;

  provider.on.authorize = async (_, usual) => {
    if (world.fault) return world.fault();
    const order = provider.count('authorize');
    const [reply] = await Promise.all([usual(), after(world.latency)]);
    issuedAt.set(JSON.parse((await reply.clone().text()).slice(9)).token, order);
    return reply;
  };

  function onSession(call, { token, claims }) {
    const order = issuedAt.get(token);
    if (claims.exp * 1000 <= Date.now() + provider.clockAheadMs)
      violations.push('an expired token');
    if (claims.sub !== client.getState().claims?.sub) violations.push("not the state's user");
    if (order < newestHandedOut?.order && claims.sub !== newestHandedOut.sub)
      violations.push("a previous user's token");
    if (claims.scope !== `openid ${call.scope}`.trim()) violations.push("another scope's token");
    if (call.cleared || call.controller.signal.aborted)
      violations.push('a token after clear or abort');
    if (!(order < newestHandedOut?.order)) newestHandedOut = { order, sub: claims.sub };
    call.served = true;
  }

  const pending = () => calls.filter(({ settled }) => !settled);
  const actions = {
    async call({ scope, forceRefresh }) {
      const call = { scope, controller: new AbortController() };
      calls.push(call);
      client
        .getSession({ scope, forceRefresh, signal: call.controller.signal })
        .then(
          (session) => onSession(call, session),
          (error) =>
            error instanceof SilentTokenError || error === 'aborted' || violations.push(error),
        )
        .finally(() => (call.settled = true));
    },
    abort: () => pending()[0]?.controller.abort('aborted'),
    clear() {
      for (const call of pending()) call.cleared = true;
      client.clear();
    },
    listen: () =>
      (world.unsubscribe = world.unsubscribe
        ? void world.unsubscribe()
        : client.subscribe(() => {})),
    wait: ({ ms }) => ((world.waited += ms), advance(ms)),
    sleep: ({ ms }) => jumpClock(ms),
    // Only the device's clock moves. No page can notice sleep that a clock set back cancels out,
    // so the two are kept a token's life apart.
    async misadjust({ ms }) {
      await actions.wait({ ms: 130_000 });
      jumpClock(ms);
      provider.clockAheadMs -= ms;
      await actions.wait({ ms: 130_000 });
    },
    user: ({ user }) => (provider.user = user),
    fault: ({ fault }) => (world.fault = FAULTS[fault]),
    latency: ({ ms }) => (world.latency = ms),
  };

  for (const { kind, ...members } of script) {
    await actions[kind](members);
    await settle();
  }
  await actions.wait({ ms: 10_000 });

  expect(violations).toEqual([]);
  expect(pending()).toEqual([]);
  // Beside the calls: for each scope, the back-off's first steps after each disturbance, and then one every 30 s.
  const background = SCOPES.length * (world.waited / 30_000 + script.length / 2);
  expect(provider.count('authorize')).toBeLessThanOrEqual(calls.length + background);
  expect(provider.count('jwks') + provider.count('discovery')).toBeLessThanOrEqual(
    provider.count('authorize') + calls.length,
  );
  client.dispose();
  vi.clearAllTimers();
  return calls.filter(({ served }) => served).length;
}

test('however things interleave, every call settles, no stale token is returned, and requests stay bounded', async () => {
  let served = 0;
  await fc.assert(
    fc.asyncProperty(steps, async (script) => void (served += await play(script))),
    { seed: 20_300_101, numRuns: 300 },
  );
  expect(served, 'the scripts must reach the success path too').toBeGreaterThan(500);
}, 300_000);
