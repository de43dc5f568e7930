import { SilentTokenError } from './errors.js';

/** Settles as `promise` does, or rejects with the signal's reason if that comes first. */
export function untilAborted<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason as Error);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void promise.then(resolve, reject).then(() => signal?.removeEventListener('abort', abort));
  });
}

/** Work under way, which can be cancelled all at once. */
export type Tasks = Set<AbortController>;

/** Runs `work` until it ends, is cancelled or meets its deadline. A failure aborts its requests. */
export async function runTask<T>(
  work: (signal: AbortSignal) => Promise<T>,
  timeoutMs?: number,
  tasks?: Tasks,
): Promise<T> {
  const controller = new AbortController();
  const { signal } = controller;
  const timer =
    timeoutMs &&
    setTimeout(() => {
      const message = `The provider did not answer within ${timeoutMs} ms. Try again, or raise timeoutMs.`;
      controller.abort(new SilentTokenError('timeout', message));
    }, timeoutMs);
  signal.addEventListener('abort', () => clearTimeout(timer));
  tasks?.add(controller);
  try {
    return await untilAborted(work(signal), signal);
  } catch (error) {
    controller.abort(error);
    throw error;
  } finally {
    clearTimeout(timer);
    tasks?.delete(controller);
  }
}

export function cancelled(): SilentTokenError {
  return new SilentTokenError(
    'cancelled',
    'The call was overtaken by clear(), signOut(), dispose() or a change of user.',
  );
}
