import type { Client, SilentTokenError, State } from '../client/index.js';
import { ignore } from '../client/internals/index.js';

/**
 * A script must not throw on the host's page. So if it cannot make its client, it offers this one,
 * which gives the reason to whoever calls it.
 */
export function createFailedClient(error: SilentTokenError): Client & { failed: true } {
  const state: State = Object.freeze({ status: 'error', error, cookiesBlocked: false });
  const reject = (): Promise<never> => Promise.reject(error);
  return {
    failed: true,
    getToken: reject,
    getSession: reject,
    getRetryToken: reject,
    fetch: reject,
    signIn: reject,
    signOut: reject,
    waitForSignOut: reject,
    isApiUrl() {
      throw error;
    },
    getState: () => state,
    subscribe(listener) {
      const timer = setTimeout(listener, 0, state);
      return () => clearTimeout(timer);
    },
    clear: ignore,
    dispose: ignore,
  };
}

export function isFailedClient(client: Client): boolean {
  return 'failed' in client;
}
