import type { Cipher, Front, Log, Observer } from '../../shared/index.js';
import type { Client } from '../clients/client.js';
import type { Clients } from '../clients/clients.js';
import type { Settings } from '../config/settings.js';
import type { Identity } from '../identity/identity.js';
import type { Look } from '../pages/look.js';
import type { Browsers } from '../records/browsers.js';
import type { Consents } from '../records/consents.js';
import type { Keys } from '../records/keys/keys.js';
import type { Locks } from '../records/lock.js';
import type { Once } from '../records/once.js';
import type { Session } from '../records/sessions/session.js';
import type { Sessions } from '../records/sessions/sessions.js';
import type { Patience } from '../support/patience.js';
import type { FormCipher } from './form-format.js';
import type { FailedRefreshes } from './session-check/failed-refreshes.js';
import type { LimitBadCallbacks } from './sign-in/bad-callbacks.js';
import type { Code } from './token/code-format.js';

/** All that the broker's flows work with. Each step picks the members that it needs. */
export interface Context {
  settings: Settings;
  /** A log for what any request may run into. */
  warn: Log;
  tellOfDroppedParams: (query: URLSearchParams) => void;
  observer: Observer;
  clients: Clients;
  identity: Identity;
  look: Look;

  sessions: Sessions;
  browsers: Browsers;
  consents: Consents;
  keys: Keys;
  locks: Locks;
  once: Once;
  /** Comes before any use of the store. Rejects if this process cannot read what the others wrote. */
  prepare: () => Promise<void>;

  codes: Cipher<Code>;
  forms: FormCipher;
  limitBadCallbacks: LimitBadCallbacks;
  failedRefreshes: FailedRefreshes;
  /** Refreshes under way, by grant and purpose. Others join them, and a shutdown waits for them. */
  refreshes: Map<string, { starter: Patience; result: Promise<Session | undefined> }>;

  /** How long the request will wait. Outside `within`, that has no end. */
  patience: Patience;
  /** The same parts for one request, so that they drop its work when it gives up, and note what it waits for. */
  within: (patience: Patience) => this;
}

/** The broker as the sign-in that it shares with the gateway sees it. */
export function frontOf({
  settings,
  look,
  clients,
}: Pick<Context, 'settings' | 'clients' | 'look'>): Front<Client> {
  return { origin: settings.origin, pagesFor: look.pagesFor, findClient: clients.find };
}
