import { createApiFetch } from './api-fetch.js';
import { readConfig } from './config.js';
import type { Context } from './context.js';
import { fail } from './errors.js';
import { createRenewal } from './session/renewal.js';
import { createSessions } from './session/sessions.js';
import { createStore } from './session/store.js';
import { createTabs } from './session/tabs.js';
import { announceRedemption, retryAfterRedemption } from './sign-in/neighbours.js';
import { acquireAfterSignIn, redeem } from './sign-in/redeem.js';
import { createSignIn } from './sign-in/sign-in.js';
import { createSignOuts, leaveForSignOut } from './sign-in/sign-out.js';
import { cancelled, untilAborted } from './tasks.js';
import { acquire } from './token/acquire.js';
import { createLink } from './token/link.js';
import { createProvider } from './token/provider.js';
import { buildQuery } from './token/query.js';
import type { Client, ClientOptions, State } from './types.js';

function failAsSignedOut(): never {
  fail('login_required', 'This client is signed out until signIn().');
}

/**
 * Makes a client. It touches neither the page nor the network until a method is called.
 * @throws SilentTokenError `invalid_config` for bad options.
 */
export function createClient(options: ClientOptions): Client {
  const config = readConfig(options);
  const defaultQuery = buildQuery(config);
  const owner = `${config.authority} ${config.clientId}`;
  const link = createLink(`silent-token ${owner}`, config.timeoutMs);
  const context: Context = { config, owner, link, provider: createProvider(config) };
  const store = createStore();
  const signOuts = createSignOuts(context);
  let disposed = false;
  /** Who knows of a sign-out: this page alone, or others too, who may then lift it. */
  let signedOut: 'here' | 'shared' | undefined;
  /** Whether this page has signed in, or tried to, and so can lift a sign-out that is remembered. */
  let signsIn = false;

  const sessions = createSessions(store, defaultQuery, config.timeoutMs, {
    async obtain(query, signal) {
      if (signOuts.resend()) failAsSignedOut();
      return signing.withCause(retryAfterRedemption(() => acquire(context, query, signal)));
    },
    onSettled: () => schedule(),
    onUnknown: findOutAgain,
  });
  const schedule = createRenewal(store, sessions, findOutAgain);

  const tabs = createTabs(config, {
    onNews(event, ownClient) {
      if (event === 'out') {
        if (ownClient) beSignedOut(signedOut ?? 'shared');
      } else if (!signOuts.underWay) {
        if (ownClient) signedOut = link.handedOff = undefined;
        sessions.forget();
        findOutAgain();
      }
    },
    onFrozen() {
      sessions.forget();
      if (store.getState().claims) store.setState('loading');
    },
    onRestored() {
      if (signedOut === 'shared') signedOut = undefined;
      findOutAgain();
    },
    onOnline: signOuts.resend,
  });

  const signing = createSignIn(context, sessions.tasks, signOuts, (attempt, result) => {
    const hadDefault = sessions.cache.has(defaultQuery);
    return sessions.start(
      attempt.query,
      (_, signal) =>
        acquireAfterSignIn(context, attempt, result, signal).finally(() => {
          // Also after a failure: the server knows the new user all the same.
          if (signedOut) return;
          tabs.tell('in');
          // The state's claims are those of the default token.
          if (hadDefault && store.listeners.size) findOutAgain();
        }),
      async (signal) => {
        signsIn = true;
        // A sign-out that is still on its way would undo this.
        await signOuts.latest?.catch(() => {});
        const redemption = redeem(context, attempt, result, signal);
        announceRedemption(redemption);
        await redemption.finally(sessions.forget);
        signal.throwIfAborted();
        signOuts.withdraw();
        signedOut = undefined;
      },
    );
  });

  /** What every method does first. Gives a promise while a sign-in by redirect is being finished. */
  function wake(): Promise<unknown> | undefined {
    tabs.join();
    return signing.resume();
  }

  const getSession: Client['getSession'] = async (tokenOptions) => {
    const signal = tokenOptions?.signal;
    const query = tokenOptions ? buildQuery(config, tokenOptions) : defaultQuery;
    if (signal?.aborted) throw signal.reason;
    if (disposed) throw cancelled();
    const resuming = wake();
    if (resuming) await untilAborted(resuming, signal);
    if (signedOut) failAsSignedOut();
    return sessions.get(query, tokenOptions ?? {});
  };

  /** The state may no longer be true. Asks if someone listens; else the next call will. */
  function findOutAgain(): void {
    if (signedOut) store.setState('signed-out');
    else if (!store.listeners.size) store.setState('idle');
    else if (store.getState().status !== 'idle') sessions.get(defaultQuery).catch(() => {});
  }

  function clear(): void {
    sessions.reset();
    store.setState(signedOut ? 'signed-out' : 'idle');
  }

  function beSignedOut(knownTo: typeof signedOut): void {
    signedOut = knownTo;
    clear();
  }

  return {
    ...createApiFetch(config.apiUrls, getSession, sessions.isCurrent),
    getSession,
    getToken: async (tokenOptions) => (await getSession(tokenOptions)).token,
    getState: store.getState,
    subscribe(listener) {
      // Wrapped, so that one function subscribed twice counts twice.
      const subscription = (state: State): void => listener(state);
      if (!disposed) {
        store.listeners.add(subscription);
        void wake();
        schedule();
      }
      return () => {
        store.listeners.delete(subscription);
        schedule();
      };
    },
    signIn(signInOptions) {
      if (disposed) return Promise.reject(cancelled());
      tabs.join();
      return signing.signIn(signInOptions);
    },
    async signOut({ everywhere, returnUrl, remember } = {}) {
      const [entry] = sessions.cache.values();
      // A ticket still in the address bar must not sign the user in again later.
      void wake();
      // Before listeners hear of it, since one may leave the page.
      const request = signOuts.send(!!remember || signsIn, everywhere);
      tabs.tell('out');
      beSignedOut(signOuts.isNotedForGood() ? 'shared' : 'here');
      try {
        if ((await request) && signedOut) signedOut = 'shared';
        // For a tab that loaded meanwhile.
        tabs.tell('out');
      } finally {
        if (everywhere) await leaveForSignOut(context, entry?.session.idToken, returnUrl);
      }
    },
    waitForSignOut: async () => void (await signOuts.latest),
    clear,
    dispose() {
      disposed = true;
      store.listeners.clear();
      tabs.leave();
      clear();
    },
  };
}
