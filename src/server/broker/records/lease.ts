import { randomValue } from '../../../protocol/index.js';
import type { Store } from '../../store/index.js';

/** How long a process that has died holds up the others. A living one extends it. */
export const LEASE_MS = 2000;

/** One request's hold on a name in the store. Every release takes its locks in this way. */
export interface Lease {
  /** `false` if somebody else has it. Otherwise it is extended until it is released. */
  take: () => Promise<boolean>;
  /** Whether it lasts for a good while yet. */
  stillHeld: () => Promise<boolean>;
  release: () => Promise<void>;
}

export function createLease(store: Store, name: string): Lease {
  const owner = randomValue();
  /** When the last write that succeeded was sent. The store's clock may follow either of ours. */
  let writtenAt: [wall: number, monotonic: number] | undefined;
  let heartbeat: NodeJS.Timeout | undefined;
  let beat: Promise<unknown> | undefined;

  async function write(expected?: string): Promise<boolean> {
    const sentAt: typeof writtenAt = [Date.now(), performance.now()];
    const isHeld = await store.swap(name, expected, owner, LEASE_MS);
    writtenAt = isHeld ? sentAt : undefined;
    return isHeld;
  }

  function extend(): void {
    // A lease that ran out while the store was away is taken again, if nobody else has it.
    beat ??= write(owner)
      .then((isHeld) => isHeld || write())
      .catch(() => {})
      .finally(() => (beat = undefined));
  }

  const ageMs = (): number =>
    writtenAt ? Math.max(Date.now() - writtenAt[0], performance.now() - writtenAt[1]) : Infinity;

  return {
    async take() {
      if (!(await write())) return false;
      heartbeat = setInterval(extend, LEASE_MS / 4);
      return true;
    },
    stillHeld: async () => ageMs() < LEASE_MS / 2 || write(owner),
    async release() {
      clearInterval(heartbeat);
      await beat;
      await store.swap(name, owner, undefined, 0).catch(() => {});
    },
  };
}
