import QuickLRU from 'quick-lru';
import type { Log } from '../../shared/index.js';

const QUIET_MS = 60_000;
const MAX_REMEMBERED = 100;

/** A log for what any request may run into: it gives each message once a minute. */
export function createWarn(log: Log): Log {
  const saidAt = new QuickLRU<string, number>({ maxSize: MAX_REMEMBERED });
  return (message) => {
    if (Date.now() - (saidAt.get(message) ?? -Infinity) < QUIET_MS) return;
    saidAt.set(message, Date.now());
    log(message);
  };
}
