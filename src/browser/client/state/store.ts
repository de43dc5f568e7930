import type { Events } from '../events.js';
import { createListeners } from '../listeners.js';
import { ignore } from '../tasks.js';
import type { Client, ClientEvent, State } from '../types.js';
import { FIRST_FACTS, nextFacts, type Facts, type Transition } from './transitions.js';

/** The store holds the facts about who is signed in, and tells subscribers of each new state. */
export interface Store extends Pick<Client, 'getState' | 'subscribe'> {
  getFacts: () => Facts;
  dispatch: (transition: Transition) => void;
  hasSubscribers: () => boolean;
  /** The listener is called after each transition, and whenever a subscriber comes or goes. */
  onChange: (listener: () => void) => void;
}

export function createStore(events: Events): Store {
  const subscribers = createListeners<State>();
  const changed = createListeners<void>();
  let facts = FIRST_FACTS;

  return {
    getFacts: () => facts,
    getState: () => facts.state,
    dispatch(transition) {
      const before = facts;
      const after = nextFacts(before, transition);
      facts = after;
      if (after.isDisposed) subscribers.removeAll();
      const event = eventFor(transition, before, after);
      if (event) events.emit(event);
      // A listener may change the state again. The others then hear only of the newer state.
      if (after.state !== before.state)
        subscribers.notify(after.state, () => facts.state === after.state);
      changed.notify();
    },
    subscribe(listener) {
      if (facts.isDisposed) return ignore;
      const remove = subscribers.add(listener);
      changed.notify();
      return () => {
        remove();
        changed.notify();
      };
    },
    hasSubscribers: () => !subscribers.isEmpty(),
    onChange: changed.add,
  };
}

function eventFor({ type }: Transition, before: Facts, after: Facts): ClientEvent | undefined {
  if (after.lastSub && after.lastSub !== before.lastSub)
    return { type: before.lastSub ? 'user-changed' : 'signed-in', sub: after.lastSub };
  const userHasLeft = before.lastSub && !after.lastSub;
  if (userHasLeft || type === 'signed-out') return { type: 'signed-out' };
}
