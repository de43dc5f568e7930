import { refuseOption, type Subject } from '../../../shared/index.js';
import { findInSameBrowser } from '../../records/sessions/same-browser.js';
import { userOf, type Found } from '../../records/sessions/session.js';
import { pseudonymOf } from '../../support/subject.js';
import { readUser, sitesIn } from '../account/overview.js';
import type { Context } from '../context.js';
import type { BrokerOperations, BrokerUser } from './types.js';

type Needs = Pick<
  Context,
  'settings' | 'sessions' | 'browsers' | 'consents' | 'keys' | 'locks' | 'prepare'
>;

/** How many sessions a call has ended, and how many consents it has deleted. */
interface Removed {
  sessions: number;
  sites?: number;
}

export interface Operations {
  getUser: (sub: string) => Promise<BrokerUser>;
  signOut: (sub: string, sid?: string) => Promise<Removed>;
  forget: (sub: string) => Promise<Removed>;
  replaceKeys: () => Promise<void>;
}

async function getUser(
  context: Pick<Context, 'settings' | 'sessions' | 'consents'>,
  sub: string,
): Promise<BrokerUser> {
  const { active, consents } = await readUser(context, sub);
  return {
    sub,
    pseudonym: pseudonymOf(context.settings, sub),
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

/** The user's sessions in the browser that has this `sid`, and their other sessions. */
async function splitByBrowser(
  { sessions }: Pick<Context, 'sessions'>,
  all: Found[],
  sid: string,
): Promise<[inBrowser: Found[], others: Found[]]> {
  // A session whose login had no `sid` can only be told by its user.
  const named = all.filter(({ session }) => (userOf(session).sid ?? sid) === sid);
  const inBrowser = await findInSameBrowser(sessions, named);
  const isMeant = (one: Found): boolean => inBrowser.some(({ id }) => id === one.id);
  return [all.filter(isMeant), all.filter((one) => !isMeant(one))];
}

async function signOutUser(
  context: Pick<Context, 'sessions'>,
  sub: string,
  sid?: string,
): Promise<Removed> {
  const { sessions } = context;
  const found = await Promise.all((await sessions.idsIn(`sub ${sub}`)).map(sessions.readAtAnyAge));
  // A merged login leads to a session that is in the list too.
  const all = [...new Map(found.flatMap((one) => (one ? [[one.id, one]] : []))).values()];
  const [meant, others] = sid ? await splitByBrowser(context, all, sid) : [all, []];
  await Promise.all(meant.map(({ id }) => sessions.end(id, 'operator')));
  // One of the others may be that browser's after all, from before the app changed its session's id.
  for (const { id, session } of others)
    for (const grant of session.grants)
      await sessions.changeGrant(id, grant.id, (stored) => ({ ...stored, checkedAt: 0 }));
  return { sessions: meant.filter(({ session }) => session.state === 'active').length };
}

async function forgetUser(
  context: Pick<Context, 'sessions' | 'browsers' | 'consents'>,
  sub: string,
): Promise<Removed> {
  const { active, consents } = await readUser(context, sub);
  await context.sessions.forgetUser(sub);
  await context.consents.forget(sub);
  await context.browsers.forgetUser(sub);
  return { sessions: active.length, sites: consents.length };
}

function describeRemoved({ sessions, sites }: Removed): string {
  const counts = `Sessions ended: ${sessions}.${sites === undefined ? '' : ` Sites removed: ${sites}.`}`;
  return sessions || sites ? counts : `${counts} A sub must match exactly, in letter case too.`;
}

/** The operator's calls, with what each has removed. */
export function createOperations(context: Needs): Operations {
  const { settings, locks } = context;

  async function logged<T>(
    call: string,
    work: () => Promise<T>,
    { subject, describe }: { subject?: Subject; describe?: (result: T) => string } = {},
  ): Promise<T> {
    try {
      await context.prepare();
      const result = await work();
      settings.log(
        `The operator's call ${call} is done. ${describe?.(result) ?? ''}`.trim(),
        subject,
      );
      return result;
    } catch (error) {
      settings.log(`The operator's call ${call} has failed.`, subject);
      throw error;
    }
  }

  async function forUser<T>(
    name: string,
    sub: string,
    work: () => Promise<T>,
    describe?: (result: T) => string,
  ): Promise<T> {
    if (typeof sub !== 'string' || !sub.trim())
      refuseOption('sub', "a user's id, as in the tokens");
    const user = pseudonymOf(settings, sub);
    return logged(`users.${name} for the user ${user}`, work, { subject: { user }, describe });
  }

  // Under the lock no login becomes active, and no consent is stored, halfway through.
  const remove = (name: string, sub: string, work: () => Promise<Removed>): Promise<Removed> =>
    forUser(name, sub, () => locks.withUserLock(sub, work), describeRemoved);

  return {
    getUser: (sub) => forUser('get', sub, () => getUser(context, sub)),
    async signOut(sub, sid) {
      if (sid !== undefined && typeof sid !== 'string')
        refuseOption('sid', "a session's id, as a string");
      return remove('signOut', sub, () => signOutUser(context, sub, sid));
    },
    forget: (sub) => remove('forget', sub, () => forgetUser(context, sub)),
    replaceKeys: () => logged('keys.replace()', context.keys.replace),
  };
}

/** The operator's calls as `createBroker` gives them. */
export function asMethods({ getUser, signOut, forget, replaceKeys }: Operations): BrokerOperations {
  return {
    users: {
      get: getUser,
      signOut: async (sub: string, only?: { sid?: string }) =>
        void (await signOut(sub, only?.sid ?? undefined)),
      forget: async (sub) => void (await forget(sub)),
    },
    keys: { replace: replaceKeys },
  };
}
