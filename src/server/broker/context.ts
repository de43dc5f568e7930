import { createCipher, type Front, type Log, type Cipher } from '../shared/index.js';
import type { Client } from './clients/client.js';
import { createClientFinder, type FindClient } from './clients/lookup.js';
import { createConsents, type Consents } from './consent/consents.js';
import type { FormCipher } from './forms.js';
import { createFailures, type Failures } from './grants/failures.js';
import { createRevoker, type Revoker } from './grants/revoke.js';
import { createKeys, type Keys } from './keys/index.js';
import { createProvider, type Provider } from './provider/index.js';
import { createRegistrationCheck } from './provider/registration.js';
import type { Runtime } from './runtime.js';
import { createBrowsers, type Browsers } from './sessions/browsers.js';
import { upgradeSession } from './sessions/format-1.js';
import { createSessions, type Sessions } from './sessions/service.js';
import type { Merged, Session } from './sessions/session.js';
import type { Settings } from './settings.js';
import { createBadCallbackLimit, type LimitBadCallbacks } from './sign-in/bad-callbacks.js';
import { createOnce, type Once } from './storage/once.js';
import { noteProvider } from './storage/provider-note.js';
import { createRecords, type RecordKind, type Records } from './storage/records.js';
import type { Code } from './tokens/code-format.js';
import { createWarn } from './warn.js';

/** All that the broker's steps work with. */
export interface Context extends Runtime {
  settings: Settings;
  warn: Log;
  findClient: FindClient;
  /** The broker as pages meet it. */
  front: Front<Client>;
  consents: Consents;
  provider: Provider;
  checkRegistration: () => Promise<void>;
  limitBadCallbacks: LimitBadCallbacks;
  failures: Failures;
  keys: Keys;
  sessions: Sessions;
  browsers: Browsers;
  revoker: Revoker;
  once: Once;
  codes: Cipher<Code>;
  forms: FormCipher;
  /** Comes before any use of the store. Rejects if this process cannot read what the others wrote. */
  prepare: () => Promise<void>;
  /** Rejects while requests cannot be served. */
  ready: () => Promise<void>;
}

export function createContext(settings: Settings, runtime: Runtime): Context {
  const { store, observer } = runtime;
  const provider = createProvider(settings, observer);
  const keys = createKeys(settings, store);
  // Every store has keys, so they tell a process with the wrong secret from a damaged record.
  const records = <T extends { endsAt: number }>(
    kind: string,
    format?: Pick<RecordKind<T>, 'version' | 'upgrade' | 'isReadOften'>,
  ): Records<T> => createRecords(settings, store, { kind, ...format, onUnreadable: keys.reread });
  const revoker = createRevoker(settings, provider, records('revocations'), runtime);
  const sessions = createSessions(
    settings,
    records<Session | Merged>('session', {
      version: 2,
      upgrade: upgradeSession,
      isReadOften: true,
    }),
    // The lists' name in the store since format 1.
    records('roster'),
    revoker.revoke,
  );
  const warn = createWarn(settings.log);
  const findClient = createClientFinder(settings, runtime.realClients, warn);

  let started: Promise<unknown> | undefined;
  async function prepare(): Promise<void> {
    await keys.load();
    await (started ??= noteProvider(settings, records('provider')).catch(
      () => (started = undefined),
    ));
    await revoker.resume();
  }

  return {
    ...runtime,
    ...{ settings, provider, keys, revoker, prepare, sessions, warn, findClient },
    front: { origin: settings.origin, pagesFor: settings.pagesFor, findClient },
    limitBadCallbacks: createBadCallbackLimit(),
    failures: createFailures(),
    checkRegistration: createRegistrationCheck(settings, provider),
    consents: createConsents({ settings, store }, records('consents'), sessions),
    browsers: createBrowsers(settings, records('browser'), records('browsers-of-user')),
    once: createOnce(settings, store),
    codes: createCipher(settings.secrets, 'code'),
    forms: createCipher(settings.secrets, 'form'),
    async ready() {
      await store.check();
      await keys.reread();
      await prepare();
    },
  };
}
