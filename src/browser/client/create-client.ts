import { findApi, readApis } from './api/apis.js';
import { createApiAuthorizer } from './api/authorize.js';
import { createApiFetch } from './api/fetch.js';
import { readConfig } from './config.js';
import { createEvents } from './events.js';
import { createGetSessionByQuery, queryForCall } from './get-session.js';
import { withInternals } from './internals/index.js';
import { createTabs } from './page/tabs.js';
import type { Parts } from './parts.js';
import { createRenewal } from './renewal/renewal.js';
import { createComebackCheck } from './renewal/comeback-check.js';
import { createServer } from './server.js';
import { createSignIn } from './sign-in/sign-in.js';
import { createSignOutDelivery } from './sign-out/delivery.js';
import { signOut } from './sign-out/sign-out.js';
import { createStore } from './state/store.js';
import { createTasks } from './tasks.js';
import { createSilentRequest } from './tokens/silent-request.js';
import { createTokens } from './tokens/tokens.js';
import type { Client, ClientOptions } from './types.js';
import { createPageWatcher } from './watch-page.js';

/**
 * Makes a client. It touches neither the page nor the network until a method is called.
 * @throws SilentTokenError `invalid_config` for bad options.
 */
export function createClient(options: ClientOptions): Client {
  const config = readConfig(options);
  const apis = readApis(config);
  const server = createServer(config);
  const events = createEvents(config.onEvent);
  const store = createStore(events);
  const tasks = createTasks(config.timeoutMs);
  const tabs = createTabs(config);
  const signOutDelivery = createSignOutDelivery({ server, store, events });
  const requestSilently = createSilentRequest({ server, store, signOutDelivery });
  const tokens = createTokens({ config, store, events, tasks, requestSilently });
  const parts: Parts = {
    config,
    apis,
    server,
    events,
    store,
    tasks,
    tabs,
    signOutDelivery,
    tokens,
  };

  const comebackCheck = createComebackCheck(parts);
  const renewal = createRenewal(parts, comebackCheck);
  const pageWatcher = createPageWatcher(parts, renewal);
  const { signIn, resumeRedirect } = createSignIn(parts);

  /** The first use of the client starts it. It gives a promise while it finishes a redirect. */
  function start(): Promise<unknown> | undefined {
    pageWatcher.start();
    return resumeRedirect();
  }

  const getSessionByQuery = createGetSessionByQuery(parts, comebackCheck, start);
  const getSession: Client['getSession'] = async (tokenOptions) =>
    getSessionByQuery(queryForCall(parts, tokenOptions), tokenOptions ?? {});
  const authorizer = createApiAuthorizer(parts, getSessionByQuery);

  return withInternals(parts, authorizer, {
    getSession,
    getToken: async (tokenOptions) => (await getSession(tokenOptions)).token,
    fetch: createApiFetch(apis, authorizer),
    isApiUrl: (url) => !!findApi(apis, url),
    getRetryToken: authorizer.getRetryToken,
    getState: store.getState,
    subscribe(listener) {
      const unsubscribe = store.subscribe(listener);
      void start();
      return unsubscribe;
    },
    signIn(signInOptions) {
      pageWatcher.start();
      return signIn(signInOptions);
    },
    signOut(signOutOptions) {
      void start();
      return signOut(parts, signOutOptions);
    },
    waitForSignOut: signOutDelivery.waitForServer,
    clear() {
      tokens.invalidateAndCancel();
      store.dispatch({ type: 'cleared' });
    },
    dispose() {
      events.close();
      store.dispatch({ type: 'disposed' });
      tokens.invalidateAndCancel();
      pageWatcher.stop();
    },
  });
}
