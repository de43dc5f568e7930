// What the script tag and embed.js share: the one global, and their attributes.
import {
  createClient,
  SilentTokenError,
  type Client,
  type ClientOptions,
  type State,
} from '../client/index.js';
import { land } from '../client/sign-in/index.js';

export interface Namespace {
  createClient: typeof createClient;
  SilentTokenError: typeof SilentTokenError;
  getToken?: Client['getToken'];
  client?: Client;
  /** Set by embed.js. */
  findClient?: () => Client | undefined;
}

/** `SilentToken`, as an earlier load left it, or new. */
export function namespace(): Namespace {
  const page = globalThis as { SilentToken?: Partial<Namespace> };
  // Checked by type, because an element with the id "SilentToken" also shows up under this name.
  return typeof page.SilentToken?.createClient === 'function'
    ? (page.SilentToken as Namespace)
    : (page.SilentToken = { createClient, SilentTokenError });
}

export function readOptions({ apiUrls, params, ...rest }: DOMStringMap): ClientOptions {
  const query = new URLSearchParams(params);
  return {
    ...(rest as unknown as ClientOptions),
    apiUrls: apiUrls?.match(/[^\s,]+/g) ?? [],
    params: { ...Object.fromEntries(query), resource: query.getAll('resource') },
  };
}

/** Takes the place of a client that could not be made, and gives the reason to whoever calls it. */
export function standIn(error: SilentTokenError): Client & { failed: true } {
  const state: State = Object.freeze({ status: 'error', error, cookiesBlocked: false });
  const reject = (): Promise<never> => Promise.reject(error);
  const ignore = (): void => {};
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

/** A ticket lasts a minute and a landing may have no code of its own, so neither waits for a call. */
export function finishSignIn(client?: Client): void {
  try {
    if (land()) client?.subscribe(() => {})();
  } catch {
    // The first call meets the same failure, and can report it.
  }
}
