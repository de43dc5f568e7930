import type { Call } from '../../../shared/index.js';
import { addressOf, createBudget, createFailureLimit, type Budget } from '../../support/budget.js';

// Anybody can bring a made-up code, and only the provider can tell. So the codes that fail are counted,
// and past a budget no more are sent: strangers must not use up the rate that every session needs.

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
  const limit = createFailureLimit(
    'Too many logins have failed at the provider. Try again in a minute.',
  );

  return ({ call, attempt, user }, redeem) => {
    const address = addressOf(call);
    const budgets: [Budget, string][] = [
      [ofOne, `attempt ${attempt}`],
      user ? [ofOne, `user ${user}`] : [ofAll, 'strangers'],
    ];
    if (address && !user) budgets.push([ofOne, `address ${address}`]);
    return limit(budgets, redeem);
  };
}
