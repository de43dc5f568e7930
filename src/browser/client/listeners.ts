export interface Listeners<T> {
  /** Returns the function that removes the listener again. */
  add: (listener: (value: T) => void) => () => void;
  /** Calls the listeners in turn, for as long as `isStillTrue` holds. */
  notify: (value: T, isStillTrue?: () => boolean) => void;
  isEmpty: () => boolean;
  removeAll: () => void;
}

export function createListeners<T>(): Listeners<T> {
  // Each listener has an object of its own, so that a function which is added twice counts twice.
  const entries = new Set<{ listener: (value: T) => void }>();

  return {
    add(listener) {
      const entry = { listener };
      entries.add(entry);
      return () => void entries.delete(entry);
    },
    notify(value, isStillTrue = () => true) {
      for (const entry of [...entries]) {
        try {
          // An earlier listener may have removed this one.
          if (entries.has(entry) && isStillTrue()) entry.listener(value);
        } catch (error) {
          // If it were thrown again, it would reach the host page's error handlers.
          console.error(error);
        }
      }
    },
    isEmpty: () => entries.size === 0,
    removeAll: () => entries.clear(),
  };
}
