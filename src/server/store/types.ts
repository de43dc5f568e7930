/**
 * Text values by key, each with a life of its own. It knows nothing of what they mean: callers
 * encrypt them first. Every method rejects promptly with a `StoreError` when the store fails.
 */
export interface Store {
  /** `undefined` if there is no such value, or it has expired. */
  get: (key: string) => Promise<string | undefined>;
  /**
   * Puts `next` in the place of `expected` in one step, for all processes, and keeps it for
   * `lifeMs`. `undefined` stands for no value. `false` if something else was there.
   * Rejects with a `ValueTooLargeError` if `next` is too large.
   */
  swap: (
    key: string,
    expected: string | undefined,
    next: string | undefined,
    lifeMs: number,
  ) => Promise<boolean>;
  /** Resolves if the store can be read and written just now. */
  check: () => Promise<void>;
  close: () => Promise<void>;
}

/** The store is down, slow or full. The message is for the operator, and holds no value. */
export class StoreError extends Error {}

/** A value is over `MAX_VALUE_BYTES`. The store is well, and trying again will not help. */
export class ValueTooLargeError extends Error {
  override name = 'ValueTooLargeError';
}
