import { isTransient, type SilentTokenError } from '../errors.js';
import { backOffMs } from './cache.js';
import type { Sessions } from './sessions.js';
import type { Store } from './store.js';

/** Timers stand still while the device sleeps, so the clock is read at least this often. */
const MAX_WAIT_MS = 30_000;

/** An outage can also look like a 404 or a maintenance page. A refusal stays a refusal. */
function mayPass(error: SilentTokenError): boolean {
  return (
    isTransient(error) ||
    (!error.oauthError && /^(provider_error|invalid_response)$/.test(error.code))
  );
}

/**
 * Renews tokens while someone listens and the page is visible. Returns the function to call
 * whenever the listeners or the cache have changed.
 */
export function createRenewal(
  store: Store,
  { cache, flights, start }: Sessions,
  checkAgain: () => void,
): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Tries in a row for a first token, which has no entry to count them. */
  let retries = 0;

  const isActive = (): boolean =>
    store.listeners.size > 0 && globalThis.document?.visibilityState !== 'hidden';

  function renewWhatIsDue(): void {
    for (const [query, entry] of cache) {
      if (isActive() && !flights.has(query) && entry.age() >= entry.renewAt) void start(query);
    }
    schedule();
  }

  function retry(): void {
    retries++;
    if (isActive() && store.getState().status === 'error') checkAgain();
  }

  /** The page is shown again, or back online: what failed before may work now. */
  function wake(): void {
    for (const entry of cache.values()) if (entry.failures) entry.renewAt = 0;
    if (isActive() && store.getState().error) checkAgain();
    renewWhatIsDue();
  }

  function schedule(): void {
    clearTimeout(timer);
    const listen = store.listeners.size ? 'addEventListener' : 'removeEventListener';
    globalThis.document?.[listen]('visibilitychange', wake);
    globalThis[listen]?.('online', wake);

    const { status, error } = store.getState();
    if (status !== 'error') retries = 0;
    if (!isActive()) return;
    const waits = [...cache].flatMap(([query, entry]) =>
      flights.has(query) ? [] : Math.ceil(entry.renewAt - entry.age()),
    );
    if (waits.length) {
      timer = setTimeout(renewWhatIsDue, Math.max(0, Math.min(MAX_WAIT_MS, ...waits)));
    } else if (status === 'error' && !flights.size && mayPass(error as SilentTokenError)) {
      timer = setTimeout(retry, backOffMs(retries));
    }
  }

  return schedule;
}
