import type { Store } from '../../store/index.js';
import type { Settings } from '../config/settings.js';
import { createCapacity } from '../support/capacity.js';
import { Outage } from '../support/outage.js';
import type { Cause, Patience } from '../support/patience.js';
import { pause } from '../support/time.js';
import type { Lanes } from './lanes.js';
import { createLease, LEASE_MS, type Lease } from './lease.js';
import { nameOf } from './records.js';

const [FIRST_POLL_MS, LAST_POLL_MS] = [25, 200];
/** So that one user cannot fill a lane. */
const MAX_FOR_ONE_LOCK = 100;

/** Whoever has the lock may be in another process, so nothing is known of what they wait for. */
export const SESSION_IS_BUSY: Cause = () =>
  new Outage('limit', 503, 'Another request is still checking this session. Try again.');

const KINDS: Record<keyof Lanes, { prefix: string; timeouts: number; whyLate: Cause }> = {
  refresh: { prefix: '', timeouts: 1, whyLate: SESSION_IS_BUSY },
  callback: {
    prefix: 'callback ',
    timeouts: 3,
    whyLate: () => new Outage('limit', 503, 'Another request is still finishing this login.'),
  },
  user: {
    prefix: 'user ',
    timeouts: 1,
    whyLate: () =>
      new Outage('limit', 503, 'The broker is busy with other changes for this user. Try again.'),
  },
};

/** Runs `work` while no other request, in any process, runs work under this id. */
type WithLock = <T>(id: string, work: (stillHeld: Lease['stillHeld']) => Promise<T>) => Promise<T>;

export interface Locks {
  /** One session's refreshes take turns. */
  withSessionLock: WithLock;
  /** The arrivals of one code take turns. */
  withCallbackLock: WithLock;
  /** One user's logins, consents and sign-outs by the operator take turns. */
  withUserLock: WithLock;
}

/** Gives the locks for one request. What has no deadline is rare, and may be a sign-out, so it passes every queue. */
export function createLocks(
  settings: Settings,
  store: Store,
  lanes: Lanes,
): (patience: Patience) => Locks {
  const admitForOne = createCapacity(MAX_FOR_ONE_LOCK, 'requests for one user');

  async function withLock<T>(
    kind: keyof Lanes,
    id: string,
    patience: Patience,
    work: (stillHeld: Lease['stillHeld']) => Promise<T>,
  ): Promise<T> {
    const { prefix, timeouts, whyLate } = KINDS[kind];
    const name = nameOf(settings, 'lock', prefix + id);
    const lease = createLease(store, name);

    async function hold(take: Lease['take']): Promise<T> {
      const giveUpAt = performance.now() + timeouts * settings.timeoutMs + LEASE_MS;
      patience.throwIfOver();
      for (let ms = FIRST_POLL_MS; !(await take()); ms = Math.min(2 * ms, LAST_POLL_MS)) {
        if (performance.now() > giveUpAt) throw whyLate();
        await patience.waitFor(whyLate, pause(ms));
        patience.throwIfOver();
      }
      try {
        patience.throwIfOver();
        return await work(lease.stillHeld);
      } finally {
        await lease.release();
      }
    }

    if (patience.leftMs() === Infinity) return hold(lease.take);
    const { admit, begin } = lanes[kind];
    return admitForOne(() => admit(() => hold(() => begin(patience, lease.take))), name);
  }

  return (patience) => ({
    withSessionLock: (id, work) => withLock('refresh', id, patience, work),
    withCallbackLock: (id, work) => withLock('callback', id, patience, work),
    withUserLock: (sub, work) => withLock('user', sub, patience, work),
  });
}
