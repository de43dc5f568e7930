import { looksLikeOutage, type SilentTokenError } from '../errors.js';
import type { Parts } from '../parts.js';
import { backOffMs, startStopwatch, type Stopwatch } from '../time.js';
import type { Moment } from '../tokens/reply-order.js';

const LEAST_GAP_MS = 5000;

/**
 * While the user was away from this page, they may have signed out on another site, and somebody else
 * may have signed in. No news of that reaches this origin. So when the user returns, the client asks
 * the server before it hands out a token that it had, or had asked for, until then.
 */
export interface ReturnCheck {
  noteReturn: () => void;
  noteOnline: () => void;
  /** Tells whether a call for this token must wait for a check. */
  mustPrecede: (query: string, forceRefresh?: boolean) => boolean;
  /** Resolves once the check is done, or has met an outage, in which cached tokens still serve. */
  complete: () => Promise<void>;
  /** Tells when the check should be made if no call needs it sooner. */
  dueInMs: () => number | undefined;
}

export function createReturnCheck({ store, tasks, tokens }: Parts): ReturnCheck {
  /** This is when the user last came back. It is unset if no token from before then is left. */
  let returnedAt: Moment | undefined;
  let underWay: Promise<void> | undefined;
  let timeSinceLastCheck: Stopwatch = () => Infinity;
  /** This is set while checks fail. `retryAfterMs` is counted from the last of them. */
  let outage: { failures: number; retryAfterMs: number } | undefined;

  function needsCheckSince(moment: Moment | undefined): boolean {
    const { state, signOut } = store.getFacts();
    if (moment === undefined || signOut || state.status === 'idle') return false;
    return !tokens.hasAnswerSince(moment);
  }

  function hasJustMetOutage(): boolean {
    return !!outage && timeSinceLastCheck() < LEAST_GAP_MS;
  }

  async function complete(): Promise<void> {
    // A check that was under way when the user returned is too old, so this may take two.
    const moment = returnedAt;
    while (returnedAt !== undefined && needsCheckSince(moment) && !hasJustMetOutage()) {
      underWay ??= check().finally(() => (underWay = undefined));
      await underWay;
    }
  }

  async function check(): Promise<void> {
    const waitMs = LEAST_GAP_MS - timeSinceLastCheck();
    if (waitMs > 0) await tasks.sleep(waitMs);
    // Another request may have been answered meanwhile.
    if (returnedAt === undefined || !needsCheckSince(returnedAt)) return;

    timeSinceLastCheck = startStopwatch();
    try {
      await tokens.requestMainTokenSince(returnedAt);
      outage = undefined;
    } catch (error) {
      onCheckFailed(error as SilentTokenError);
    }
  }

  function onCheckFailed(error: SilentTokenError): void {
    if (error.code === 'cancelled') throw error;
    if (!tokens.hasAny()) {
      // Nothing is left to check, and the state shows the failure.
      returnedAt = undefined;
      throw error;
    }
    if (looksLikeOutage(error)) {
      const failures = outage?.failures ?? 0;
      outage = { failures: failures + 1, retryAfterMs: backOffMs(failures) };
      timeSinceLastCheck = startStopwatch();
    } else {
      // The server is there, and has not confirmed the user, so the tokens cannot be trusted.
      returnedAt = undefined;
      tokens.invalidate();
      tokens.refreshState();
    }
  }

  return {
    noteReturn() {
      returnedAt = tokens.nextMoment();
      outage = undefined;
    },
    noteOnline() {
      outage = undefined;
    },
    mustPrecede: (query, forceRefresh) =>
      needsCheckSince(returnedAt) &&
      (tokens.isRequested(query) || (tokens.isCached(query) && !forceRefresh)),
    complete,
    dueInMs() {
      if (underWay || !needsCheckSince(returnedAt)) return undefined;
      return Math.max(LEAST_GAP_MS, outage?.retryAfterMs ?? 0) - timeSinceLastCheck();
    },
  };
}
