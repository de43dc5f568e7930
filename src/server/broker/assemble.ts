import { createCipher } from '../shared/index.js';
import { createClients } from './clients/clients.js';
import { createDroppedParamsNotice } from './config/login-params.js';
import type { BrokerConfig } from './config/schema.js';
import { readSettings, type CodeOptions } from './config/settings.js';
import type { Context } from './flows/context.js';
import { createFailedRefreshes } from './flows/session-check/failed-refreshes.js';
import { createBadCallbackLimit } from './flows/sign-in/bad-callbacks.js';
import { createIdentity } from './identity/choose.js';
import { readLook } from './pages/look.js';
import { createBrowsers } from './records/browsers.js';
import { createConsents } from './records/consents.js';
import { createKeys } from './records/keys/keys.js';
import { createLocks } from './records/lock.js';
import { createOnce } from './records/once.js';
import { noteProvider } from './records/provider-note.js';
import { createRecords, type RecordKind, type Records } from './records/records.js';
import { createRevoker } from './records/revocations.js';
import { upgradeSession } from './records/sessions/format-1.js';
import type { Merged, Session } from './records/sessions/session.js';
import { createSessions } from './records/sessions/sessions.js';
import type { Runtime } from './runtime.js';
import { createWarn } from './support/warn.js';

/** A broker's parts, wired together for one config. */
export interface Assembly {
  context: Context;
  /** Rejects while requests cannot be served. */
  ready: () => Promise<void>;
}

/** @throws TypeError that names a bad option. */
export function assemble(config: BrokerConfig, options: CodeOptions, runtime: Runtime): Assembly {
  const { store, observer, refreshes } = runtime;
  const settings = readSettings(config, options);
  const warn = createWarn(settings.log);
  const look = readLook(config);
  const identity = createIdentity(settings, config, {
    observer,
    warn,
    clientSecret: options.clientSecret,
    pageTo: (url, call, uiLocales) => look.pagesFor(call, uiLocales).goOn(url),
  });
  const keys = createKeys(settings, store);
  const locks = createLocks(settings, store);
  // Every store has keys, so they tell a process with the wrong secret from a damaged record.
  const records = <T extends { endsAt: number }>(
    kind: string,
    format?: Pick<RecordKind<T>, 'version' | 'upgrade' | 'isReadOften'>,
  ): Records<T> => createRecords(settings, store, { kind, ...format, onUnreadable: keys.reread });
  const revoker = createRevoker(settings, identity.revoke, records('revocations'), runtime);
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

  let started: Promise<unknown> | undefined;
  async function prepare(): Promise<void> {
    await keys.load();
    await (started ??= noteProvider(settings, records('provider')).catch(
      () => (started = undefined),
    ));
    await revoker.resume();
  }

  return {
    context: {
      settings,
      warn,
      tellOfDroppedParams: createDroppedParamsNotice(settings.provider, settings.log),
      observer,
      clients: createClients(settings, config, {
        find: options.find,
        real: runtime.realClients,
        warn,
      }),
      identity,
      look,
      sessions,
      browsers: createBrowsers(settings, records('browser'), records('browsers-of-user')),
      consents: createConsents(locks, records('consents'), sessions),
      keys,
      locks,
      once: createOnce(settings, store),
      prepare,
      codes: createCipher(settings.secrets, 'code'),
      forms: createCipher(settings.secrets, 'form'),
      limitBadCallbacks: createBadCallbackLimit(),
      failedRefreshes: createFailedRefreshes(),
      refreshes,
    },
    async ready() {
      await store.check();
      await keys.reread();
      await prepare();
    },
  };
}
