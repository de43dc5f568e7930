import { nowInSeconds, randomValue } from '../../../protocol/index.js';
import { LONGEST_COOKIE_SECONDS, type Holder } from '../../shared/index.js';
import type { Store } from '../../store/index.js';
import { rulesMetBy } from '../clients/origins.js';
import { isUnexpired } from '../sessions/grant.js';
import { holderKey } from '../sessions/handles.js';
import type { Sessions } from '../sessions/service.js';
import type { Found } from '../sessions/session.js';
import type { Settings } from '../settings.js';
import { withUserLock } from '../storage/lock.js';
import type { Records } from '../storage/records.js';
import { includesAll, NO_CONTENTS, type Contents, type Terms } from './terms.js';

// The user's record is the truth. Each session has a copy of the consents that it uses, so that a token
// takes one read of the store. Copying and withdrawing take turns, so no copy outlasts its consent.

/** From its last use in a new session. */
const CONSENT_SECONDS = LONGEST_COOKIE_SECONDS;
/** Longer than a ticket lasts that was issued before the last withdrawal. */
const EMPTY_RECORD_SECONDS = 600;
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
  /** Changes with each withdrawal, so that a site cannot keep an answer for afterwards. */
  revision?: string;
  endsAt: number;
}

export interface Consents {
  /** Whether the session's user has agreed that this holder gets these contents. */
  allow: (found: Found, holder: Holder, asked: Contents) => true | Promise<boolean>;
  /** Whether the user has agreed that this holder knows them. */
  isGiven: (sub: string, holder: Holder) => Promise<boolean>;
  read: (sub: string) => Promise<Omit<UserConsents, 'endsAt'>>;
  /** Does nothing if a consent has been withdrawn since `revision` was read. */
  give: (
    sub: string,
    consent: Omit<Consent, 'agreedAt' | 'endsAt'>,
    revision?: string,
  ) => Promise<void>;
  /** Takes the client's rights out of every session, and then deletes the consent. */
  withdraw: (sub: string, clientId: string) => Promise<void>;
  /** For a user who has no sessions. */
  forget: (sub: string) => Promise<unknown>;
}

function toRecord(consents: Consent[], revision?: string): UserConsents {
  const ends = consents.map(({ endsAt }) => endsAt);
  return { consents, revision, endsAt: Math.max(nowInSeconds() + EMPTY_RECORD_SECONDS, ...ends) };
}

export function createConsents(
  locking: { settings: Settings; store: Store },
  records: Records<UserConsents>,
  sessions: Sessions,
): Consents {
  const current = (record?: UserConsents): Consent[] => record?.consents.filter(isUnexpired) ?? [];
  const without = (record: UserConsents | undefined, clientId: string): Consent[] =>
    current(record).filter((one) => one.clientId !== clientId);

  async function find(
    sub: string,
    { clientId, origin }: Holder,
    asked: Contents,
  ): Promise<Consent | undefined> {
    const consent = current(await records.read(sub)).find((one) => one.clientId === clientId);
    const coversOrigin = rulesMetBy(origin).some((rule) => consent?.origins.includes(rule));
    return consent && coversOrigin && includesAll(consent, asked) ? consent : undefined;
  }

  async function copyInto(
    { id, session: { sub } }: Found,
    holder: Holder,
    asked: Contents,
  ): Promise<boolean> {
    // Before the lock, which a site must not be able to hold without a consent.
    if (!(await find(sub, holder, asked))) return false;
    return withUserLock(locking, sub, async () => {
      const consent = await find(sub, holder, asked);
      if (!consent) return false;
      const endsAt = nowInSeconds() + CONSENT_SECONDS;
      if (endsAt - consent.endsAt > 86_400) {
        await records.update(
          sub,
          (record) =>
            record &&
            toRecord(
              current(record).map((one) =>
                one.clientId === holder.clientId ? { ...one, endsAt } : one,
              ),
              record.revision,
            ),
        );
      }
      const { scopes, resources, claims } = consent;
      return !!(await sessions.copyConsent(id, {
        holder: holderKey(holder),
        scopes,
        resources,
        claims,
      }));
    });
  }

  async function inEverySession(
    sub: string,
    change: (id: string) => Promise<unknown>,
  ): Promise<void> {
    await Promise.all((await sessions.idsIn(`sub ${sub}`)).map(change));
  }

  return {
    allow(found, holder, asked) {
      const key = holderKey(holder);
      const copy = found.session.consents?.find((one) => one.holder === key);
      return (copy && includesAll(copy, asked)) || copyInto(found, holder, asked);
    },

    isGiven: async (sub, holder) => !!(await find(sub, holder, NO_CONTENTS)),

    async read(sub) {
      const record = await records.read(sub);
      return { consents: current(record), revision: record?.revision };
    },

    give: (sub, given, revision) =>
      withUserLock(locking, sub, async () => {
        const before = await records.read(sub);
        if (before?.revision !== revision) return;
        const others = without(before, given.clientId);
        // The copies of a consent that is replaced, or that makes room, must go with it.
        const gone = current(before).filter((one) => !others.slice(1 - MAX_CONSENTS).includes(one));
        for (const { clientId } of gone)
          await inEverySession(sub, (id) => sessions.dropConsent(id, clientId));
        const now = nowInSeconds();
        const consent = { ...given, agreedAt: now, endsAt: now + CONSENT_SECONDS };
        await records.update(sub, (record) =>
          toRecord(
            [...without(record, given.clientId), consent].slice(-MAX_CONSENTS),
            record?.revision,
          ),
        );
      }),

    withdraw: (sub, clientId) =>
      withUserLock(locking, sub, async () => {
        // In this order, so that after a failure the user still sees the site, and can try again.
        await inEverySession(sub, (id) => sessions.removeClient(id, clientId));
        await records.update(
          sub,
          (record) => record && toRecord(without(record, clientId), randomValue()),
        );
      }),

    forget: (sub) => records.update(sub, () => undefined),
  };
}
