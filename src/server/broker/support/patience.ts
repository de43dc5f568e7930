import type { EventLoopUtilization, performance as nodePerformance } from 'node:perf_hooks';
import { Outage } from './outage.js';

/** Above this share of busy time, the answers were there and this process did not get round to them. */
const OVERLOADED = 0.9;

/** Makes the failure of a request that has spent most of its time on one thing. */
export type Cause = () => Outage;

/** Or the request whose work this one shares. */
type Waited = Cause | Patience;

/** Only Node has this measure. */
function loadSince(before?: EventLoopUtilization): EventLoopUtilization | undefined {
  return (performance as Partial<typeof nodePerformance>).eventLoopUtilization?.(before);
}

/** How long a request will wait, and what it has waited for. Time that no wait claims is the store's. */
export class Patience {
  readonly #startedAt = performance.now();
  readonly #load = loadSince();
  /** For each cause: how many waits are open, and the sum of their ends less the sum of their starts. */
  readonly #waits = new Map<Waited, { open: number; ms: number }>();
  #endsAt: number;

  constructor(limitMs: number) {
    this.#endsAt = this.#startedAt + limitMs;
  }

  leftMs(): number {
    return this.#endsAt - performance.now();
  }

  /** Drops work that nobody waits for any more. It must not come between a refresh and storing its token. */
  throwIfOver(): void {
    if (this.leftMs() <= 0) throw this.whyLate();
  }

  async waitFor<T>(cause: Waited, work: Promise<T>): Promise<T> {
    const waits = this.#waits.get(cause) ?? { open: 0, ms: 0 };
    this.#waits.set(cause, waits);
    waits.open++;
    waits.ms -= performance.now();
    try {
      return await work;
    } finally {
      waits.open--;
      waits.ms += performance.now();
    }
  }

  /** Waits for work that another request began, which then goes on for as long as either waits. */
  share<T>(starter: Patience, work: Promise<T>): Promise<T> {
    if (this.#endsAt < Infinity) starter.#endsAt = Math.max(starter.#endsAt, this.#endsAt);
    return this.waitFor(starter, work);
  }

  /** The last thing may have been asked a moment before the deadline, so this names what took longest. */
  whyLate(): Outage {
    const longest = this.#longest();
    const cause = longest instanceof Patience ? longest.#longest() : longest;
    return typeof cause === 'function' ? cause() : this.slowStore();
  }

  /** From inside, a slow store looks the same as a process that has too much to do. */
  slowStore(): Outage {
    const busy = loadSince(this.#load)?.utilization ?? 0;
    return busy > OVERLOADED
      ? new Outage('limit', 503, "The broker's process is overloaded. Try again in a moment.")
      : new Outage('store', 503, "The broker's store is slow.");
  }

  #longest(): Waited | undefined {
    const now = performance.now();
    let longest: { cause?: Waited; ms: number } = { ms: 0 };
    let unclaimedMs = now - this.#startedAt;
    for (const [cause, waits] of this.#waits) {
      const ms = waits.ms + waits.open * now;
      unclaimedMs -= ms;
      if (ms > longest.ms) longest = { cause, ms };
    }
    return longest.ms >= unclaimedMs ? longest.cause : undefined;
  }
}
