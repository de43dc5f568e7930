import { looksLikeOutage } from '../errors.js';
import { isPageVisible } from '../page/environment.js';
import type { Parts } from '../parts.js';
import { ignore } from '../tasks.js';
import { backOffMs } from '../time.js';
import type { ComebackCheck } from './comeback-check.js';

/** Timers stand still while the device sleeps, so the clock is read at least this often. */
const LONGEST_WAIT_MS = 30_000;

/** Renewal owns the client's one timer. It runs while somebody is subscribed and the page is visible. */
export interface Renewal {
  /** Sets the timer for whatever is due next. */
  schedule: () => void;
  onUserIsBack: () => void;
  onOnline: () => void;
}

export function createRenewal({ store, tokens }: Parts, comebackCheck: ComebackCheck): Renewal {
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** This counts the tries in a row for a first token. The cache counts those for later ones. */
  let firstTokenRetries = 0;

  function isActive(): boolean {
    return store.hasSubscribers() && isPageVisible();
  }

  function schedule(): void {
    clearTimeout(timer);
    const needsRetry = lacksFirstToken();
    if (!needsRetry && !tokens.hasRequests()) firstTokenRetries = 0;
    if (!isActive()) return;

    const renewalWaits = tokens.renewals().map(({ dueInMs }) => dueInMs);
    const waitMs = Math.min(comebackCheck.dueInMs() ?? Infinity, ...renewalWaits);
    if (waitMs < Infinity)
      timer = setTimeout(runWhatIsDue, Math.ceil(Math.min(Math.max(0, waitMs), LONGEST_WAIT_MS)));
    else if (needsRetry) timer = setTimeout(retryFirstToken, backOffMs(firstTokenRetries));
  }

  function runWhatIsDue(): void {
    // The check goes first, since its token may be due for renewal too.
    if (isActive() && (comebackCheck.dueInMs() ?? Infinity) <= 0)
      void comebackCheck.complete().catch(ignore).then(schedule);
    for (const { query, dueInMs } of tokens.renewals())
      if (isActive() && dueInMs <= 0) void tokens.request(query);
    schedule();
  }

  /** Tells whether there is no token and no request, although the server has not refused one. */
  function lacksFirstToken(): boolean {
    if (tokens.hasAny() || tokens.hasRequests()) return false;
    const { status, error } = store.getState();
    return error ? looksLikeOutage(error) : status === 'loading' || status === 'signed-in';
  }

  function retryFirstToken(): void {
    firstTokenRetries++;
    if (isActive() && lacksFirstToken()) tokens.refreshState();
  }

  tokens.onChange(schedule);
  store.onChange(schedule);

  return {
    schedule,
    onUserIsBack() {
      comebackCheck.noteComeback();
      runWhatIsDue();
    },
    onOnline() {
      comebackCheck.noteOnline();
      tokens.makeFailedRenewalsDue();
      if (isActive() && store.getState().error) tokens.refreshState();
      runWhatIsDue();
    },
  };
}
