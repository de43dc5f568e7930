import { randomValue } from '../../../protocol/index.js';
import type { Store } from '../../store/index.js';
import type { Settings } from '../config/settings.js';
import { Outage } from '../support/outage.js';
import { pause } from '../support/time.js';
import { nameOf } from './records.js';

/** How long a process that has died holds up the others. A living one extends it. */
const LEASE_MS = 2000;
const POLL_MS = 25;

/** Lets the requests of all processes take turns. */
export interface Locks {
  /** Runs `work` while no other request runs work under this id. */
  withLock: <T>(
    id: string,
    waitMs: number,
    work: (stillHeld: () => Promise<boolean>) => Promise<T>,
  ) => Promise<T>;
  /** One user's logins, consents and sign-outs by the operator take turns. */
  withUserLock: <T>(sub: string, work: () => Promise<T>) => Promise<T>;
}

async function withLock<T>(
  settings: Settings,
  store: Store,
  id: string,
  waitMs: number,
  work: (stillHeld: () => Promise<boolean>) => Promise<T>,
  whenLate = 'The provider did not answer in time.',
): Promise<T> {
  const name = nameOf(settings, 'lock', id);
  const owner = randomValue();
  const giveUpAt = performance.now() + waitMs + LEASE_MS;
  while (!(await store.swap(name, undefined, owner, LEASE_MS))) {
    if (performance.now() > giveUpAt) throw new Outage('limit', 504, whenLate);
    await pause(POLL_MS);
  }

  const extend = (): Promise<boolean> => store.swap(name, owner, owner, LEASE_MS);
  let beat: Promise<unknown> | undefined;
  const heartbeat = setInterval(() => {
    // A lease that ran out while the store was away is taken again, if nobody else has it.
    beat ??= extend()
      .then((held) => held || store.swap(name, undefined, owner, LEASE_MS))
      .catch(() => {})
      .finally(() => (beat = undefined));
  }, LEASE_MS / 4);
  try {
    return await work(extend);
  } finally {
    clearInterval(heartbeat);
    await beat;
    await store.swap(name, owner, undefined, 0).catch(() => {});
  }
}

export function createLocks(settings: Settings, store: Store): Locks {
  const busy = 'The broker is busy with other changes for this user. Try again.';
  return {
    withLock: (id, waitMs, work) => withLock(settings, store, id, waitMs, work),
    withUserLock: (sub, work) =>
      withLock(settings, store, `user ${sub}`, settings.timeoutMs, work, busy),
  };
}
