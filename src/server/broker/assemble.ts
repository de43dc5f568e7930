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
import { createConsents, type UserConsents } from './records/consents.js';
import { withGuesses, type GuessedRecords } from './records/guesses.js';
import { createKeys } from './records/keys/keys.js';
import { createLocks } from './records/lock.js';
import { createOnce } from './records/once.js';
import { noteProvider } from './records/provider-note.js';
import type { RecordKind } from './records/records.js';
import { createRevoker } from './records/revocations.js';
import { upgradeSession } from './records/sessions/format-1.js';
import type { Merged, Session } from './records/sessions/session.js';
import { createSessions } from './records/sessions/sessions.js';
import type { Runtime } from './runtime.js';
import { Outage } from './support/outage.js';
import { Patience, type Cause } from './support/patience.js';
import { timed } from './support/timed.js';
import { createWarn } from './support/warn.js';

const PROVIDER_IS_LATE: Cause = () =>
  new Outage('provider', 504, 'The provider did not answer in time.');
const LOGIN_IS_LATE: Cause = () =>
  new Outage('login', 504, "The broker's login functions did not answer in time.");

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
  const createRecords = withGuesses(settings, store);
  // Every store has keys, so they tell a process with the wrong secret from a damaged record.
  const records = <T extends { endsAt: number }>(
    kind: string,
    format?: Pick<RecordKind<T>, 'version' | 'upgrade' | 'isReadOften'>,
  ): GuessedRecords<T> => createRecords({ kind, ...format, onUnreadable: keys.reread });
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
    warn,
  );
  const consentRecords = records<UserConsents>('consents');
  const locksFor = createLocks(settings, store, runtime.lanes);
  const limitBadCallbacksFor = createBadCallbackLimit(3 * settings.timeoutMs);

  let started: Promise<unknown> | undefined;
  async function prepare(): Promise<void> {
    await keys.load();
    await (started ??= noteProvider(settings, records('provider')).catch(
      () => (started = undefined),
    ));
    await revoker.resume();
  }

  const clients = createClients(settings, config, {
    find: options.find,
    real: runtime.realClients,
    warn,
  });
  const browsers = createBrowsers(settings, records('browser'), records('browsers-of-user'));
  const tellOfDroppedParams = createDroppedParamsNotice(settings.provider, settings.log);
  const once = createOnce(settings, store);
  const codes: Context['codes'] = createCipher(settings.secrets, 'code');
  const forms: Context['forms'] = createCipher(settings.secrets, 'form');
  const failedRefreshes = createFailedRefreshes();

  function within(patience: Patience): Context {
    const locks = locksFor(patience);
    return {
      settings,
      warn,
      tellOfDroppedParams,
      observer,
      clients,
      identity: timed(identity, patience, config.login ? LOGIN_IS_LATE : PROVIDER_IS_LATE),
      look,
      sessions,
      browsers,
      consents: createConsents(settings, locks, consentRecords, sessions),
      keys,
      locks,
      once,
      prepare,
      codes,
      forms,
      limitBadCallbacks: limitBadCallbacksFor(patience),
      failedRefreshes,
      refreshes,
      patience,
      within,
    };
  }

  return {
    context: within(new Patience(Infinity)),
    async ready() {
      await store.check();
      await keys.reread();
      await prepare();
    },
  };
}
