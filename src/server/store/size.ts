import { type Store, ValueTooLargeError } from './types.js';

/** The most that a value may have, in bytes of UTF-8. It is the same for every kind of store. */
export const MAX_VALUE_BYTES = 1024 * 1024;

/** The same store, which refuses a value that is too large before it sends anything. */
export function withSizeLimit(store: Store): Store {
  return {
    ...store,
    async swap(key, expected, next, lifeMs) {
      const bytes = Buffer.byteLength(next ?? '');
      // An earlier release may have stored a larger value, which can still be changed if it does not grow.
      if (bytes > MAX_VALUE_BYTES && bytes > Buffer.byteLength(expected ?? ''))
        throw new ValueTooLargeError(
          `A record of ${bytes} bytes was not stored, because the limit is ${MAX_VALUE_BYTES}.`,
        );
      return store.swap(key, expected, next, lifeMs);
    },
  };
}
