import { createBudget, type Budget } from '../support/budget.js';
import { Outage } from '../support/outage.js';
import { pause } from '../support/time.js';

// Anybody can make an id up, and only the operator's database can tell. So the lookups that find no
// customer are counted, and past a budget no more are sent. One that finds a customer costs nothing.

const POLL_MS = 25;
/** For how long an address that has missed is kept apart from the others. */
const SUSPECT_MS = 60_000;
/** With two, a crowd of real customers goes faster with each round of answers. */
const PASSES_FOR_A_CUSTOMER = 2;

/** What a lookup came to. A failure is a miss too, since a made-up id may be what the database chokes on. */
export type Finding = 'customer' | 'nothing' | 'failure';

/** Runs the lookup of an id that is not known to be real, or rejects with an `Outage`. `lookUp` must not reject. */
export type MissLimit = <T>(
  address: string | undefined,
  lookUp: () => Promise<T>,
  findingOf: (result: T) => Finding,
) => Promise<T>;

type Share = [Budget, key: string];

/** A lookup waits for its turn for `waitMs` at most. */
export function createMissLimit(waitMs: number): MissLimit {
  const [ofOne, ofMany] = [createBudget(20, 1000), createBudget(50, 50)];
  const missedLately = createBudget(1, SUSPECT_MS);
  const underWay = new Map<string, number>();
  let waiting = 0;
  /** How many of those who wait may go without room in their budgets. */
  let passes = 0;
  let isFailing = false;

  const isSuspect = (address: string): boolean => missedLately.left(address) <= 0;
  const isUsedUp = ([budget, key]: Share): boolean => budget.left(key) <= 0;
  // Those under way may all miss, so they count until it is known.
  const hasRoom = ([budget, key]: Share): boolean => budget.left(key) > (underWay.get(key) ?? 0);

  function sharesOf(address?: string): Share[] {
    if (!address) return [[ofMany, 'others']];
    return [
      [ofMany, isSuspect(address) ? 'suspects' : 'others'],
      [ofOne, `address ${address}`],
    ];
  }

  function count(shares: Share[], change: number): void {
    for (const [, key] of shares) {
      const now = (underWay.get(key) ?? 0) + change;
      if (now) underWay.set(key, now);
      else underWay.delete(key);
    }
  }

  function usePass(): boolean {
    if (!passes) return false;
    passes--;
    return true;
  }

  function refusal(isOverBudget: boolean): Outage {
    if (isOverBudget && !isFailing) {
      const message =
        'The broker has been asked for too many unknown clients. Try again in a moment.';
      return new Outage('limit', 503, message);
    }
    const detail = isFailing
      ? 'It is asked less often until it answers again.'
      : 'It is too slow for the number of new clients.';
    return new Outage('lookup', 503, "The broker's clientLookup failed.", { detail });
  }

  /** Gives the budgets in which the lookup now counts as under way. */
  async function waitForTurn(address?: string): Promise<Share[]> {
    const giveUpAt = performance.now() + waitMs;
    for (;;) {
      const shares = sharesOf(address);
      const isOverBudget = shares.some(isUsedUp);
      if (shares.every(hasRoom) || (!isOverBudget && usePass())) {
        count(shares, 1);
        return shares;
      }
      // The misses of others are worth waiting out, since those addresses are suspects from now on.
      const isBlameless = !!address && !isSuspect(address);
      if ((isOverBudget && !isBlameless) || performance.now() > giveUpAt)
        throw refusal(isOverBudget);
      await pause(POLL_MS);
    }
  }

  return async (address, lookUp, findingOf) => {
    waiting++;
    const shares = await waitForTurn(address).finally(() => {
      // No pass is saved up for a later flood.
      passes = Math.min(passes, --waiting);
    });
    const result = await lookUp();
    count(shares, -1);
    const finding = findingOf(result);
    isFailing = finding === 'failure';
    if (finding === 'customer') {
      passes = Math.min(passes + PASSES_FOR_A_CUSTOMER, waiting);
    } else {
      for (const [budget, key] of shares) budget.use(key);
      if (address) missedLately.use(address);
    }
    return result;
  };
}
