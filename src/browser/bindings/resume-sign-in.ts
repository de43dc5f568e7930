import { ignore, takeResultFromAddress } from '../client/internals/index.js';
import type { GivenClient } from './given-client.js';

/** A ticket lasts a minute, and a return page may have no code of its own, so this waits for no call. */
export function resumeSignIn(client?: GivenClient): void {
  try {
    if (!takeResultFromAddress() || !client) return;
    // Subscribing starts a client of any release, without asking it for a token.
    const unsubscribe = client.subscribe(ignore);
    unsubscribe();
  } catch {
    // The client's first call meets the same failure, and can report it.
  }
}
