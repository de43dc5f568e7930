import { parseObject } from '../../../protocol/index.js';
import { fail } from '../errors.js';
import type { SignInResult, StoredAttempt } from './attempt.js';

/** A tab is in one redirect at a time, so all clients share one key in sessionStorage. */
const STORAGE_KEY = 'silent-token';

/** This record carries a sign-in by redirect from the page that leaves to the page that comes back. */
export interface RedirectRecord extends StoredAttempt {
  /** The user comes back to this address. */
  href?: string;
  /** These are the keys of the clients whose redirects led, one after the other, to this one. */
  before?: string[];
  /** The return page adds the result. */
  result?: SignInResult;
}

export function readRedirect(): Partial<RedirectRecord> | undefined {
  try {
    return parseObject(sessionStorage.getItem(STORAGE_KEY) ?? '');
  } catch {
    // Without storage no redirect can have begun here.
    return undefined;
  }
}

export function saveRedirect(record: Partial<RedirectRecord>): void {
  writeToStorage(() => sessionStorage.setItem(STORAGE_KEY, JSON.stringify(record)));
}

/** An empty record holds no secret, and says that this tab's last redirect has not succeeded. */
export function markRedirectTried(): void {
  saveRedirect({});
}

export function clearRedirect(): void {
  writeToStorage(() => sessionStorage.removeItem(STORAGE_KEY));
}

function writeToStorage(write: () => void): void {
  try {
    write();
  } catch {
    fail('unsupported_environment', 'A redirect needs sessionStorage. Use the popup.');
  }
}
