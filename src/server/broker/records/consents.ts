import { nowInSeconds, randomValue } from '../../../protocol/index.js';
import { LONGEST_COOKIE_SECONDS, type ClientSite } from '../../shared/index.js';
import { includesAll, NO_CONTENTS, type Contents, type Terms } from '../config/access.js';
import type { Settings } from '../config/settings.js';
import { newestWithin } from '../support/newest.js';
import { rulesMetBy } from '../support/origin-rules.js';
import { pseudonymOf } from '../support/subject.js';
import { isUnexpired } from '../support/time.js';
import type { GuessedRecords } from './guesses.js';
import type { Locks } from './lock.js';
import type { ConsentCopy, Found } from './sessions/session.js';
import type { Sessions } from './sessions/sessions.js';

// The user's record is the truth. Each session has a copy of the consents that it uses, so that a token
// takes one read of the store. Copying and withdrawing take turns, so no copy outlasts its consent.

/** From its last use in a new session. */
const CONSENT_SECONDS = LONGEST_COOKIE_SECONDS;
/** Longer than a ticket lasts that was issued before the withdrawal. */
const REVISION_SECONDS = 600;
/** With the revisions, and once it is encrypted, that many bytes fit into one stored value. */
const MAX_CONSENTS = { count: 500, bytes: 640 * 1024 };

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
  /**
   * Gives the copy for the session, which the caller stores while it still has the user's lock. Does
   * nothing if this client's consent has been withdrawn since `revision` was read.
   */
  give: (
    sub: string,
    consent: Omit<Consent, 'agreedAt' | 'endsAt'>,
    revision?: string,
  ) => Promise<ConsentCopy | undefined>;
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

function copyOf({ clientId, origins, scopes, resources, claims }: Consent): ConsentCopy {
  return { clientId, origins, scopes, resources, claims };
}

function revisionIn(record: UserConsents | undefined, clientId: string): string | undefined {
  return record?.revisions.find((one) => one.clientId === clientId)?.value;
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
  settings: Settings,
  locks: Locks,
  records: GuessedRecords<UserConsents>,
  sessions: Sessions,
): Consents {
  const list: Consents['list'] = async (sub) =>
    (await records.read(sub))?.consents.filter(isUnexpired) ?? [];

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
      const endsAt = nowInSeconds() + CONSENT_SECONDS;
      const renewed = (one: Consent): Consent =>
        one.clientId === consent.clientId ? { ...one, endsAt } : one;
      if (endsAt - consent.endsAt > 86_400)
        await records.update(sub, (record) =>
          changed(record, { consents: record?.consents.map(renewed) ?? [] }),
        );
      return !!(await sessions.copyConsent(id, copyOf(consent)));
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
    revisionOf: async (sub, clientId) => revisionIn(await records.read(sub), clientId),
    allow: (found, site, asked) =>
      !!findCovering(found.session.consents, site, asked) || copyInto(found, site, asked),
    isGiven: async (sub, site) => !!findCovering(await list(sub), site, NO_CONTENTS),

    async give(sub, given, revision) {
      const record = await records.read(sub);
      if ((revisionIn(record, given.clientId) ?? revision) !== revision) return;
      const now = nowInSeconds();
      const consent = { ...given, agreedAt: now, endsAt: now + CONSENT_SECONDS };
      const added = (consents: Consent[] = []): Consent[] =>
        newestWithin(
          [...without(consents, given.clientId).filter(isUnexpired), consent],
          MAX_CONSENTS,
        );

      const before = record?.consents.filter(isUnexpired) ?? [];
      const staying = new Set(added(before));
      const leaving = before.filter((one) => !staying.has(one));
      // The copies of a consent that is replaced, or that makes room, must go with it.
      for (const { clientId } of leaving)
        await inEverySession(sub, (id) => sessions.dropConsent(id, clientId));
      await records.updateByGuess(sub, (current) =>
        changed(current, { consents: added(current?.consents) }),
      );
      for (const { clientId } of without(leaving, given.clientId)) {
        settings.log(
          `A user has reached the limit of ${MAX_CONSENTS.count} consents, or ${MAX_CONSENTS.bytes / 1024} KiB of them. The consent to ${clientId} has made room, so that site must ask again.`,
          { user: pseudonymOf(settings, sub) },
        );
      }
      return copyOf(consent);
    },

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
