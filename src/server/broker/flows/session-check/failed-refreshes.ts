import QuickLRU from 'quick-lru';
import { createBudget } from '../../support/budget.js';
import { Outage } from '../../support/outage.js';

/** After this many unclear refusals in a row, the page offers a sign-in instead of another try. */
const OFFER_SIGN_IN_AT = 3;
const MAX_REMEMBERED = 10_000;

/** This process's memory of the grants whose refreshes fail. */
export interface FailedRefreshes {
  /** Runs a grant's work at the provider. After many failures it repeats the last one for a while instead. */
  attempt: <T>(grant: string, work: () => Promise<T>) => Promise<T>;
}

export function createFailedRefreshes(): FailedRefreshes {
  const budget = createBudget(5, 2000);
  const last = new QuickLRU<string, { outage: Outage; refusals: number }>({
    maxSize: MAX_REMEMBERED,
  });
  return {
    async attempt(grant, work) {
      const before = last.get(grant);
      if (before && budget.left(grant) <= 0) throw before.outage;
      try {
        const result = await work();
        last.delete(grant);
        budget.reset(grant);
        return result;
      } catch (outage) {
        // A slow store has cost the provider nothing.
        if (!(outage instanceof Outage) || outage.fault === 'store') throw outage;
        const refusals =
          outage.details.userCanPass && !outage.details.isMisconfigured
            ? (before?.refusals ?? 0) + 1
            : 0;
        outage.details.needsUser ||= refusals >= OFFER_SIGN_IN_AT;
        last.set(grant, { outage, refusals });
        budget.use(grant);
        throw outage;
      }
    },
  };
}
