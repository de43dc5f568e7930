/** Gives the value, or loads it anew when the caller has found the one it holds to be `stale`. */
export type SharedLoad<T> = (signal: AbortSignal, stale?: T) => Promise<T>;

/** Loads a value once for all callers. A failure is never kept. */
export function sharedLoad<T>(load: SharedLoad<T>): SharedLoad<T> {
  let value: T | undefined;
  let pending: [Promise<T>, AbortSignal] | undefined;

  return async function get(signal, stale): Promise<T> {
    if (value && value !== stale) return value;
    signal.throwIfAborted();
    if (!pending || pending[1].aborted) pending = [load(signal, stale), signal];
    const joined = pending;
    try {
      return (value = await joined[0]);
    } catch (error) {
      // The load ended with the call that began it, which is no reason for this one to fail.
      if (joined[1].aborted) return get(signal, stale);
      throw error;
    } finally {
      if (pending === joined) pending = undefined;
    }
  };
}
