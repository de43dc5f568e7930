import { looksLikeOutage, type SilentTokenError } from '../errors.js';
import type { Parts } from '../parts.js';
import { backOffMs, startStopwatch, type Stopwatch } from '../time.js';
import type { Moment } from '../tokens/reply-order.js';

const LEAST_GAP_MS = 5000;

/**
 * While the user was away from this page, they may have signed out on another site, and somebody else
 * may have signed in. No news of that reaches this origin. So when the user comes back, the client asks
 * the server before it hands out a token that it had, or had asked for, until then.
 */
export interface ComebackCheck {
  noteComeback: () => void;
  noteOnline: () => void;
  /** Tells whether a call for this token must wait for a check. */
  mustPrecede: (query: string, forceRefresh?: boolean) => boolean;
  /** Resolves once the check is done, or has met an outage, in which cached tokens still serve. */
  complete: () => Promise<void>;
  /** Tells when the check should be made if no call needs it sooner. */
  dueInMs: () => number | undefined;
}

export function createComebackCheck({ store, tasks, tokens }: Parts): ComebackCheck {
  /** This is when the user last came back. It is unset at first, and after a failed check that leaves no token. */
  let latestComeback: Moment | undefined;
  let underWay: Promise<void> | undefined;
  let timeSinceLastCheck: Stopwatch = () => Infinity;
  /** This is set while checks fail. `retryAfterMs` is counted from the last of them. */
  let outage: { failures: number; retryAfterMs: number } | undefined;

  function needsCheckSince(moment: Moment | undefined): boolean {
    const { state, signOutKind } = store.getFacts();
    if (moment === undefined || signOutKind || state.status === 'idle') return false;
    return !tokens.hasAnswerSince(moment);
  }

  function hasJustMetOutage(): boolean {
    return !!outage && timeSinceLastCheck() < LEAST_GAP_MS;
  }

  async function complete(): Promise<void> {
    // A check that began before this comeback does not count, so the loop may run twice. Later ones
    // do not hold this call up.
    const comebackBeforeCall = latestComeback;
    while (
      latestComeback !== undefined &&
      needsCheckSince(comebackBeforeCall) &&
      !hasJustMetOutage()
    ) {
      underWay ??= check().finally(() => (underWay = undefined));
      await underWay;
    }
  }

  async function check(): Promise<void> {
    const waitMs = LEAST_GAP_MS - timeSinceLastCheck();
    if (waitMs > 0) await tasks.sleep(waitMs);
    // Another request may have been answered meanwhile.
    if (latestComeback === undefined || !needsCheckSince(latestComeback)) return;

    timeSinceLastCheck = startStopwatch();
    try {
      await tokens.requestMainTokenSince(latestComeback);
      outage = undefined;
    } catch (error) {
      onCheckFailed(error as SilentTokenError);
    }
  }

  function onCheckFailed(error: SilentTokenError): void {
    if (error.code === 'cancelled') throw error;
    if (!tokens.hasAny()) {
      // Nothing is left to check, and the state shows the failure.
      latestComeback = undefined;
      throw error;
    }
    if (looksLikeOutage(error)) {
      const failures = outage?.failures ?? 0;
      outage = { failures: failures + 1, retryAfterMs: backOffMs(failures) };
      timeSinceLastCheck = startStopwatch();
    } else {
      // The server is there, and has not confirmed the user, so the tokens cannot be trusted.
      latestComeback = undefined;
      tokens.invalidate();
      tokens.refreshState();
    }
  }

  return {
    noteComeback() {
      latestComeback = tokens.nextMoment();
      outage = undefined;
    },
    noteOnline() {
      outage = undefined;
    },
    mustPrecede(query, forceRefresh) {
      if (!needsCheckSince(latestComeback)) return false;
      // A call that makes a new request of its own needs no check.
      return tokens.isRequested(query) || (tokens.isCached(query) && !forceRefresh);
    },
    complete,
    dueInMs() {
      if (underWay || !needsCheckSince(latestComeback)) return undefined;
      return Math.max(LEAST_GAP_MS, outage?.retryAfterMs ?? 0) - timeSinceLastCheck();
    },
  };
}
