import { createSealer, type Observer, type Sealer } from '../shared/index.js';
import type { Store } from '../store/index.js';
import { createKeys, type Keys } from './keys.js';
import { createProvider, type Provider } from './provider/index.js';
import { createRegistrationCheck } from './provider/registration.js';
import { createOnce, createRecords, type Once, type Records } from './storage/records.js';
import type { Session } from './sessions/session.js';
import type { Roster } from './sessions/lists.js';
import type { Settings } from './settings.js';
import type { Code } from './tokens/code.js';

/** What outlasts a reload of the config. */
export interface Shared {
  store: Store & { open: () => Promise<void> };
  observer: Observer;
  /** Refreshes under way, by session and need. Others join them, and a shutdown waits for them. */
  refreshes: Map<string, Promise<Session | undefined>>;
}

/** All that the broker's steps work with. */
export interface Context extends Shared {
  settings: Settings;
  provider: Provider;
  checkRegistration: () => Promise<void>;
  keys: Keys;
  sessions: Records<Session>;
  rosters: Records<Roster>;
  once: Once;
  codes: Sealer<Code>;
}

export function createContext(settings: Settings, shared: Shared): Context {
  const { store, observer } = shared;
  const provider = createProvider(settings, observer);
  return {
    ...shared,
    settings,
    provider,
    checkRegistration: createRegistrationCheck(settings, provider),
    keys: createKeys(createRecords(settings, store, 'keys')),
    sessions: createRecords(settings, store, 'session'),
    rosters: createRecords(settings, store, 'roster'),
    once: createOnce(settings, store),
    codes: createSealer(settings.secrets, 'code'),
  };
}
