import { cancelledError, SilentTokenError } from './errors.js';

type Work<T> = (signal: AbortSignal) => Promise<T>;

/** Tasks are the work under way that `clear()`, `signOut()` and `dispose()` cancel. */
export interface Tasks {
  /** Runs the work until it ends, is cancelled, or has taken the client's `timeoutMs`. */
  run: <T>(work: Work<T>) => Promise<T>;
  /** These two wait with no deadline, and reject if they are cancelled. */
  sleep: (ms: number) => Promise<void>;
  waitFor: (promise: Promise<void>) => Promise<void>;
  /** Makes a controller for work that has no deadline. The caller must abort it when the work is finished, so that it is forgotten. */
  createController: () => AbortController;
  cancelAll: () => void;
}

export function createTasks(timeoutMs: number): Tasks {
  const controllers = new Set<AbortController>();

  function createController(): AbortController {
    const controller = new AbortController();
    controllers.add(controller);
    controller.signal.addEventListener('abort', () => controllers.delete(controller));
    return controller;
  }

  function track<T>(work: (controller: AbortController) => Promise<T>): Promise<T> {
    const controller = createController();
    return work(controller).finally(() => controllers.delete(controller));
  }

  return {
    createController,
    run: (work) => track((controller) => withDeadline(timeoutMs, work, controller)),
    sleep: (ms) => track(({ signal }) => sleep(ms, signal)),
    waitFor: (promise) => track(({ signal }) => untilAborted(promise, signal)),
    cancelAll() {
      for (const controller of [...controllers]) controller.abort(cancelledError());
    },
  };
}

/** Runs the work, and rejects with `timeout` if it takes too long. A failure aborts its requests. */
export async function withDeadline<T>(
  timeoutMs: number,
  work: Work<T>,
  controller = new AbortController(),
): Promise<T> {
  const { signal } = controller;
  const timer = setTimeout(() => {
    const message = `The provider did not answer within ${timeoutMs} ms. Try again, or raise timeoutMs.`;
    controller.abort(new SilentTokenError('timeout', message));
  }, timeoutMs);
  signal.addEventListener('abort', () => clearTimeout(timer));
  try {
    return await untilAborted(work(signal), signal);
  } catch (error) {
    controller.abort(error);
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** Settles as `promise` does, or rejects with the signal's reason if that comes first. */
export function untilAborted<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason as Error);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void promise.then(resolve, reject).then(() => signal?.removeEventListener('abort', abort));
  });
}

/** Resolves after `ms`, or rejects when the signal is aborted. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  const elapsed = new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, ms);
    signal?.addEventListener('abort', () => clearTimeout(timer));
  });
  return untilAborted(elapsed, signal);
}

/** Takes the place of a handler where the failure is reported in another way, or does not matter. */
export function ignore(): void {}
