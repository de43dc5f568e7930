import { parseObject } from '../../../protocol/index.js';
import { fail } from '../errors.js';
import type { Attempt, SignInResult } from './result.js';

/** A tab is in one redirect at a time, so all clients share one key. */
const STORAGE_KEY = 'silent-token';

/** A sign-in by redirect. Once one has failed an empty record stays, until another succeeds. */
export interface Redirect extends Attempt {
  owner: string;
  /** The address to come back to. */
  href: string;
  /** The clients whose redirects led, one after the other, to this one. */
  before?: (string | undefined)[];
  result?: SignInResult;
}

export function keptRedirect(): Partial<Redirect> | undefined {
  try {
    return parseObject(sessionStorage.getItem(STORAGE_KEY) ?? '');
  } catch {
    // Without storage no attempt began here.
  }
}

/** Keeps a record for this tab, or with none removes it. */
export function keepRedirect(redirect?: Partial<Redirect>): void {
  try {
    if (redirect) sessionStorage.setItem(STORAGE_KEY, JSON.stringify(redirect));
    else sessionStorage.removeItem(STORAGE_KEY);
  } catch {
    fail('unsupported_environment', 'A redirect needs sessionStorage. Use the popup.');
  }
}
