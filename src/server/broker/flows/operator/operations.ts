import { refuseOption } from '../../../shared/index.js';
import { readUser, sitesIn } from '../account/overview.js';
import type { Context } from '../context.js';
import type { BrokerOperations, BrokerUser } from './types.js';

type Needs = Pick<
  Context,
  'settings' | 'sessions' | 'browsers' | 'consents' | 'keys' | 'locks' | 'prepare'
>;

async function getUser(
  context: Pick<Context, 'settings' | 'sessions' | 'consents'>,
  sub: string,
): Promise<BrokerUser> {
  const { active, consents } = await readUser(context, sub);
  return {
    sub,
    sessions: active.map(({ id, session }) => ({
      id,
      signedInAt: session.login.loggedInAt,
      endsAt: Math.min(
        session.endsAt,
        session.login.loggedInAt + context.settings.session.maxAgeSeconds,
      ),
      ...session.login.userAgent,
      sites: sitesIn(session),
    })),
    sites: consents.map(({ clientId, origin, name, agreedAt, scopes, resources, claims }) => ({
      ...{ clientId, origin, name, agreedAt, scopes, resources, claims },
    })),
  };
}

async function endAll({ sessions }: Pick<Context, 'sessions'>, sub: string): Promise<void> {
  await Promise.all((await sessions.idsIn(`sub ${sub}`)).map((id) => sessions.end(id, 'operator')));
}

async function forgetUser(
  { sessions, consents, browsers }: Pick<Context, 'sessions' | 'browsers' | 'consents'>,
  sub: string,
): Promise<void> {
  await sessions.forgetUser(sub);
  await consents.forget(sub);
  await browsers.forgetUser(sub);
}

export function createOperations(context: Needs): BrokerOperations {
  const { log } = context.settings;

  async function logged<T>(call: string, work: () => Promise<T>): Promise<T> {
    try {
      await context.prepare();
      const result = await work();
      log(`The operator's call ${call} is done.`);
      return result;
    } catch (error) {
      log(`The operator's call ${call} has failed.`);
      throw error;
    }
  }

  const forUser =
    <T>(name: string, work: (sub: string) => Promise<T>) =>
    async (sub: string): Promise<T> => {
      if (typeof sub !== 'string' || !sub.trim())
        refuseOption('sub', "a user's id, as in the tokens");
      // Quoted, so that it stays one line.
      return logged(`users.${name}(${JSON.stringify(sub.slice(0, 255))})`, () => work(sub));
    };

  // Under the lock no login becomes active, and no consent is stored, halfway through.
  return {
    users: {
      get: forUser('get', (sub) => getUser(context, sub)),
      signOut: forUser('signOut', (sub) =>
        context.locks.withUserLock(sub, () => endAll(context, sub)),
      ),
      forget: forUser('forget', (sub) =>
        context.locks.withUserLock(sub, () => forgetUser(context, sub)),
      ),
    },
    keys: { replace: () => logged('keys.replace()', context.keys.replace) },
  };
}
