// The script tags, the button and the wrappers need a little more of a client than its public methods.

import { findApi } from '../api/apis.js';
import type { ApiAuthorizer, Authorization } from '../api/authorize.js';
import type { Events } from '../events.js';
import { readShared } from '../page/shared.js';
import type { Parts } from '../parts.js';
import type { Claims, Client } from '../types.js';

export type { Authorization };
export { refuseOption } from '../config.js';
export { looksLikeOutage } from '../errors.js';
export { storedRecord } from '../page/storage.js';
export { takeResultFromAddress } from '../sign-in/return-page.js';
export { ignore } from '../tasks.js';

/** The client may come from another copy of the SDK, so a member may be added here, but never changed. */
export interface Internals {
  clientKey: string;
  onEvent: Events['listen'];
  /** Gives the user's latest claims, which outlast an outage. */
  getLatestClaims: () => Claims | undefined;
  /** Tells whether the server has yet to hear of a sign-out. */
  isSignOutPending: () => boolean;
  /** Tells whether this page was loaded at the end of this client's sign-in by redirect. */
  isBackFromRedirect: () => boolean;
  /** From now on a sign-out is remembered until the next sign-in. */
  noteSignInIsPossible: () => void;
  /** Says how to send a request to this URL. A URL that is no API's gets no token. */
  authorize: (url: string, method: string) => Promise<Authorization>;
}

const INTERNALS: unique symbol = Symbol.for('silent-token.internals');

export function withInternals(
  { config, apis, events, store, signOutDelivery }: Parts,
  authorizer: ApiAuthorizer,
  client: Client,
): Client {
  const internals: Internals = {
    clientKey: config.clientKey,
    onEvent: events.listen,
    getLatestClaims: () => store.getFacts().latestClaims,
    isSignOutPending: signOutDelivery.isPending,
    isBackFromRedirect: () => readShared().arrival?.clientKey === config.clientKey,
    noteSignInIsPossible: () => store.dispatch({ type: 'remember-sign-outs' }),
    async authorize(url, method) {
      const api = findApi(apis, url);
      return api ? authorizer.authorize(api, method) : {};
    },
  };
  return Object.assign(client, { [INTERNALS]: internals });
}

/** A test double has no internals, and neither has the client of an older script. */
export function internalsOf(client: object): Internals | undefined {
  return (client as { [INTERNALS]?: Internals })[INTERNALS];
}
