import { type Store, StoreError } from './types.js';

/** The same store, whose `close` refuses new calls, and first waits for those under way. */
export function withOrderlyClose(store: Store): Store {
  let underWay = 0;
  let onIdle: (() => void) | undefined;
  let closing: Promise<void> | undefined;

  async function counted<T>(call: () => Promise<T>): Promise<T> {
    if (closing) throw new StoreError('The store is closed.');
    underWay++;
    try {
      return await call();
    } finally {
      if (--underWay === 0) onIdle?.();
    }
  }

  async function close(): Promise<void> {
    if (underWay) await new Promise<void>((resolve) => (onIdle = resolve));
    await store.close();
  }

  return {
    get: (key) => counted(() => store.get(key)),
    swap: (...args) => counted(() => store.swap(...args)),
    check: () => counted(store.check),
    close: () => (closing ??= close()),
  };
}
