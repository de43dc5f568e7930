import type { SilentTokenError } from '../errors.js';
import type { Claims, State } from '../types.js';

/**
 * A sign-out is `remembered` if later pages will know of it too. Otherwise only this page does,
 * and the server would still give it a token.
 */
export type SignOutKind = 'remembered' | 'this-page-only';

/** These facts say who is signed in, or why nobody is. */
export interface Facts {
  /** This is what `getState()` returns. */
  readonly state: State;
  /** These are the user's latest claims. Unlike those in the state, they outlast an outage. */
  readonly latestClaims?: Claims;
  /** Events compare each new user with this one. A sign-out resets it, and `clear()` does not. */
  readonly lastSeenSub?: string;
  /** While this is set, the user has signed out, and the client asks the server for no token. */
  readonly signOutKind?: SignOutKind;
  /** If this is true, `signOut()` acts as with `remember`. That is safe once the page is known to offer a sign-in. */
  readonly remembersSignOuts?: boolean;
  /** If a sign-in by redirect has failed, this explains why nobody is signed in. */
  readonly redirectFailure?: SilentTokenError;
  readonly isDisposed?: boolean;
}

/** These are all the things that can change the facts. "Elsewhere" is another tab or client. */
export type Transition =
  | { type: 'request-began' }
  | { type: 'token-received'; claims: Claims }
  | { type: 'login-required'; error: SilentTokenError }
  | { type: 'request-failed'; error: SilentTokenError }
  | { type: 'sign-in-began' }
  | { type: 'remember-sign-outs' }
  | { type: 'ticket-redeemed' }
  | { type: 'redirect-failed'; error: SilentTokenError }
  | { type: 'signed-in-elsewhere'; isSameClient: boolean }
  | { type: 'signed-out'; kind: SignOutKind }
  | { type: 'sign-out-confirmed'; kind: SignOutKind }
  | { type: 'signed-out-elsewhere' }
  | { type: 'page-frozen' }
  | { type: 'page-restored' }
  | { type: 'state-outdated' }
  | { type: 'cleared' }
  | { type: 'disposed' };

const IDLE: State = Object.freeze({ status: 'idle' });
const LOADING: State = Object.freeze({ status: 'loading' });
const SIGNED_OUT: State = Object.freeze({ status: 'signed-out' });

export const FIRST_FACTS: Facts = { state: IDLE };

/** This pure function is the only way in which the facts change. */
export function nextFacts(facts: Facts, transition: Transition): Facts {
  const next = { ...facts, ...changesFor(facts, transition) };
  // The user's own sign-out holds, whatever the server says and whatever fails.
  if (next.signOutKind)
    return { ...next, state: SIGNED_OUT, latestClaims: undefined, lastSeenSub: undefined };
  // React needs the state to stay the same object until it changes.
  return isSameState(facts.state, next.state) ? { ...next, state: facts.state } : next;
}

function changesFor({ state, signOutKind }: Facts, transition: Transition): Partial<Facts> {
  switch (transition.type) {
    case 'request-began':
      return state.status === 'idle' ? { state: LOADING } : {};
    case 'token-received': {
      const { claims } = transition;
      const signedIn: State = Object.freeze({ status: 'signed-in', claims });
      return {
        state: signedIn,
        latestClaims: claims,
        lastSeenSub: claims.sub,
        redirectFailure: undefined,
      };
    }
    case 'login-required':
      return {
        state: stateWithError('signed-out', transition.error),
        latestClaims: undefined,
        lastSeenSub: undefined,
      };
    case 'request-failed':
      return { state: stateWithError('error', transition.error) };

    case 'sign-in-began':
      return { redirectFailure: undefined };
    case 'remember-sign-outs':
      return { remembersSignOuts: true };
    case 'redirect-failed':
      return { redirectFailure: transition.error };
    // After a sign-in the user may be another one, so the old claims must not outlast an outage.
    case 'ticket-redeemed':
      return { latestClaims: undefined, signOutKind: undefined };
    case 'signed-in-elsewhere':
      return {
        latestClaims: undefined,
        signOutKind: transition.isSameClient ? undefined : signOutKind,
      };

    // These three set only `signOutKind`, from which `nextFacts` derives the state.
    case 'signed-out':
      return { signOutKind: transition.kind };
    case 'sign-out-confirmed':
      return signOutKind ? { signOutKind: transition.kind } : {};
    case 'signed-out-elsewhere':
      return { signOutKind: signOutKind ?? 'remembered' };

    case 'page-frozen':
      return state.claims ? { state: LOADING } : {};
    case 'page-restored':
      // The user may have signed in on a later page. If not, the server still knows of the sign-out.
      return signOutKind === 'remembered' ? { signOutKind: undefined } : {};

    case 'state-outdated':
    case 'cleared':
      return { state: IDLE, latestClaims: undefined };
    case 'disposed':
      return { state: IDLE, latestClaims: undefined, isDisposed: true };
  }
}

function stateWithError(status: 'signed-out' | 'error', error: SilentTokenError): State {
  return Object.freeze({ status, error, cookiesBlocked: error.cookiesBlocked });
}

function isSameState(one: State, other: State): boolean {
  return (
    one.status === other.status &&
    one.claims === other.claims &&
    one.error?.message === other.error?.message
  );
}
