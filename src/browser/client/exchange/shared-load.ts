/** Gives the value. A caller who has found a value to be `outdated` gets a newly loaded one. */
export type SharedLoad<T> = (signal: AbortSignal, options?: { outdated?: T }) => Promise<T>;

/** Loads a value once for all callers. A failure is never kept. */
export function sharedLoad<T>(
  load: (signal: AbortSignal, isReload: boolean) => Promise<T>,
): SharedLoad<T> {
  let value: T | undefined;
  let underWay: { result: Promise<T>; signal: AbortSignal } | undefined;

  return async function get(signal, { outdated } = {}): Promise<T> {
    if (value && value !== outdated) return value;
    signal.throwIfAborted();
    if (!underWay || underWay.signal.aborted)
      underWay = { result: load(signal, outdated !== undefined), signal };

    const joined = underWay;
    try {
      value = await joined.result;
      return value;
    } catch (error) {
      // The load was aborted with the call that began it, which is no reason for this one to fail.
      if (joined.signal.aborted) return get(signal, { outdated });
      throw error;
    } finally {
      if (underWay === joined) underWay = undefined;
    }
  };
}
