import type { SilentTokenError } from '../errors.js';
import type { Claims, State } from '../types.js';

/** The state, and those who listen to it. */
export interface Store {
  listeners: Set<(state: State) => void>;
  getState: () => State;
  setState: (status: State['status'], claims?: Claims, error?: SilentTokenError) => void;
}

export function createStore(): Store {
  const listeners: Store['listeners'] = new Set();
  let state: State = Object.freeze({ status: 'idle' });

  return {
    listeners,
    getState: () => state,
    setState(status, claims, error) {
      const unchanged =
        status === state.status &&
        claims === state.claims &&
        error?.message === state.error?.message;
      if (unchanged) return;
      const next = (state = Object.freeze({
        status,
        ...(claims && { claims }),
        ...(error && { error, cookiesBlocked: error.cookiesBlocked }),
      }));
      for (const listener of [...listeners]) {
        try {
          // An earlier listener may have changed the state again, or unsubscribed this one.
          if (state === next && listeners.has(listener)) listener(next);
        } catch (listenerError) {
          // Not rethrown: that would reach the host page's error handlers.
          console.error(listenerError);
        }
      }
    },
  };
}
