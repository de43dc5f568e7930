import type { Call } from '../../shared/index.js';
import { createBudget, type Budget } from '../budget.js';
import { Outage } from '../outage.js';
import { pause } from '../storage/lock.js';

// Anybody can bring a made-up code, and only the provider can tell. So the codes that fail are counted,
// and past a budget no more are sent: strangers must not use up the rate that every session needs.

const POLL_MS = 25;

/** Who brings a code. */
export interface Caller {
  call: Call;
  attempt: string;
  /** Stands for whoever has logged in in this browser before. They do not share the strangers' budget. */
  user?: string;
}

/** Runs a code's redemption, unless too many of its caller's have failed. */
export type LimitBadCallbacks = <T>(caller: Caller, redeem: () => Promise<T>) => Promise<T>;

export function createBadCallbackLimit(): LimitBadCallbacks {
  const [ofOne, ofAll] = [createBudget(5, 30_000), createBudget(30, 2000)];
  const underWay = new Map<string, number>();
  function count(key: string, change: number): void {
    const now = (underWay.get(key) ?? 0) + change;
    if (now) underWay.set(key, now);
    else underWay.delete(key);
  }

  return async ({ call, attempt, user }, redeem) => {
    // The terminator's entry. It only keeps one address from using up the budget of all.
    const address = call.headers.get('x-forwarded-for')?.split(',').at(-1)?.trim().slice(0, 64);
    const budgets: [Budget, string][] = [
      [ofOne, `attempt ${attempt}`],
      user ? [ofOne, `user ${user}`] : [ofAll, 'strangers'],
    ];
    if (address && !user) budgets.push([ofOne, `address ${address}`]);

    // Those under way may all fail, so they count until it is known.
    while (budgets.some(([budget, key]) => budget.left(key) <= (underWay.get(key) ?? 0))) {
      if (budgets.some(([budget, key]) => budget.left(key) <= 0))
        throw new Outage(
          503,
          'Too many logins have failed at the provider. Try again in a minute.',
        );
      await pause(POLL_MS);
    }
    for (const [, key] of budgets) count(key, 1);
    try {
      return await redeem();
    } catch (error) {
      for (const [budget, key] of budgets) budget.use(key);
      throw error;
    } finally {
      for (const [, key] of budgets) count(key, -1);
    }
  };
}
