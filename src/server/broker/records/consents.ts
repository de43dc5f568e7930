import { nowInSeconds, randomValue } from '../../../protocol/index.js';
import { LONGEST_COOKIE_SECONDS, type ClientSite } from '../../shared/index.js';
import { includesAll, NO_CONTENTS, type Contents, type Terms } from '../config/access.js';
import { rulesMetBy } from '../support/origin-rules.js';
import { isUnexpired } from '../support/time.js';
import type { Locks } from './lock.js';
import type { Records } from './records.js';
import type { ConsentCopy, Found } from './sessions/session.js';
import type { Sessions } from './sessions/sessions.js';

// The user's record is the truth. Each session has a copy of the consents that it uses, so that a token
// takes one read of the store. Copying and withdrawing take turns, so no copy outlasts its consent.

/** From its last use in a new session. */
const CONSENT_SECONDS = LONGEST_COOKIE_SECONDS;
/** Longer than a ticket lasts that was issued before the withdrawal. */
const REVISION_SECONDS = 600;
const MAX_CONSENTS = 500;

/** One user's consent to one client. */
export interface Consent extends Terms {
  clientId: string;
  /** The site as the user was shown it. */
  origin: string;
  name?: string;
  agreedAt: number;
  endsAt: number;
}

export interface UserConsents {
  /** The oldest first. */
  consents: Consent[];
  /** The latest withdrawals. Each is new, so that a site cannot keep an answer for after one. */
  revisions: { clientId: string; value: string; endsAt: number }[];
  endsAt: number;
}

export interface Consents {
  /** Whether the session's user has agreed that this site gets these contents. */
  allow: (found: Found, site: ClientSite, asked: Contents) => true | Promise<boolean>;
  /** Whether the user has agreed that this site knows them. */
  isGiven: (sub: string, site: ClientSite) => Promise<boolean>;
  list: (sub: string) => Promise<Consent[]>;
  revisionOf: (sub: string, clientId: string) => Promise<string | undefined>;
  /** Does nothing if the session has ended, or this client's consent has been withdrawn since `revision` was read. */
  give: (
    found: Found,
    consent: Omit<Consent, 'agreedAt' | 'endsAt'>,
    revision?: string,
  ) => Promise<void>;
  /** Takes the client's rights out of every session, and then deletes the consent. */
  withdraw: (sub: string, clientId: string) => Promise<void>;
  /** For a user who has no sessions. */
  forget: (sub: string) => Promise<unknown>;
}

function changed(
  record: UserConsents | undefined,
  changes: Partial<UserConsents>,
): UserConsents | undefined {
  const next = { consents: [], revisions: [], ...record, ...changes };
  const [consents, revisions] = [
    next.consents.filter(isUnexpired),
    next.revisions.filter(isUnexpired),
  ];
  const ends = [...consents, ...revisions].map(({ endsAt }) => endsAt);
  return ends.length ? { consents, revisions, endsAt: Math.max(...ends) } : undefined;
}

function without<T extends { clientId: string }>(all: T[] = [], clientId: string): T[] {
  return all.filter((one) => one.clientId !== clientId);
}

function findCovering<T extends ConsentCopy>(
  consents: T[] = [],
  { clientId, origin }: ClientSite,
  asked: Contents,
): T | undefined {
  const consent = consents.find((one) => one.clientId === clientId);
  if (!consent || !includesAll(consent, asked)) return;
  const { origins } = consent;
  return origins.includes(origin) || rulesMetBy(origin).some((rule) => origins.includes(rule))
    ? consent
    : undefined;
}

export function createConsents(
  locks: Locks,
  records: Records<UserConsents>,
  sessions: Sessions,
): Consents {
  const list: Consents['list'] = async (sub) =>
    (await records.read(sub))?.consents.filter(isUnexpired) ?? [];
  const revisionOf: Consents['revisionOf'] = async (sub, clientId) =>
    (await records.read(sub))?.revisions.find((one) => one.clientId === clientId)?.value;

  async function copyInto(
    { id, session: { sub } }: Found,
    site: ClientSite,
    asked: Contents,
  ): Promise<boolean> {
    // Before the lock, which a site must not be able to hold without a consent.
    if (!findCovering(await list(sub), site, asked)) return false;
    return locks.withUserLock(sub, async () => {
      const consent = findCovering(await list(sub), site, asked);
      if (!consent) return false;
      const { clientId, origins, scopes, resources, claims } = consent;
      const endsAt = nowInSeconds() + CONSENT_SECONDS;
      const renewed = (one: Consent): Consent =>
        one.clientId === clientId ? { ...one, endsAt } : one;
      if (endsAt - consent.endsAt > 86_400)
        await records.update(sub, (record) =>
          changed(record, { consents: record?.consents.map(renewed) ?? [] }),
        );
      return !!(await sessions.copyConsent(id, { clientId, origins, scopes, resources, claims }));
    });
  }

  async function inEverySession(
    sub: string,
    change: (id: string) => Promise<unknown>,
  ): Promise<void> {
    await Promise.all((await sessions.idsIn(`sub ${sub}`)).map(change));
  }

  return {
    list,
    revisionOf,
    allow: (found, site, asked) =>
      !!findCovering(found.session.consents, site, asked) || copyInto(found, site, asked),
    isGiven: async (sub, site) => !!findCovering(await list(sub), site, NO_CONTENTS),

    give: ({ id: sessionId, session: { sub } }, given, revision) =>
      locks.withUserLock(sub, async () => {
        // The operator may have forgotten the user while this waited for the lock.
        if (!(await sessions.read(sessionId))) return;
        if (((await revisionOf(sub, given.clientId)) ?? revision) !== revision) return;
        const before = await list(sub);
        const staying = without(before, given.clientId).slice(1 - MAX_CONSENTS);
        // The copies of a consent that is replaced, or that makes room, must go with it.
        for (const { clientId } of before.filter((one) => !staying.includes(one)))
          await inEverySession(sub, (id) => sessions.dropConsent(id, clientId));
        const now = nowInSeconds();
        const consent = { ...given, agreedAt: now, endsAt: now + CONSENT_SECONDS };
        await records.update(sub, (record) =>
          changed(record, {
            consents: [...without(record?.consents, given.clientId), consent].slice(-MAX_CONSENTS),
          }),
        );
      }),

    withdraw: (sub, clientId) =>
      locks.withUserLock(sub, async () => {
        // In this order, so that after a failure the user still sees the site, and can try again.
        await inEverySession(sub, (id) => sessions.removeClient(id, clientId));
        const revision = {
          clientId,
          value: randomValue(),
          endsAt: nowInSeconds() + REVISION_SECONDS,
        };
        await records.update(sub, (record) =>
          record?.consents.some((one) => one.clientId === clientId)
            ? changed(record, {
                consents: without(record.consents, clientId),
                revisions: [...without(record.revisions, clientId), revision],
              })
            : record,
        );
      }),

    forget: (sub) => records.update(sub, () => undefined),
  };
}
