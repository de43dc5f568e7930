import { nowInSeconds, TICKET_SECONDS } from '../../../../protocol/index.js';
import type { ClientSite, Log } from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import { SET_THE_CLOCKS, warnIfInFuture } from '../../support/clocks.js';
import { hash } from '../../support/hash.js';
import { subjectOf } from '../../support/subject.js';
import { isUnexpired } from '../../support/time.js';
import type { GuessedRecords } from '../guesses.js';
import { END_REASONS, type EndReason } from './end-reasons.js';
import type { Grant } from './grant.js';
import {
  makeHandle,
  MAX_SITES,
  siteKey,
  siteOfKey,
  sitesOf,
  withHandle,
  type Handle,
} from './handles.js';
import { browserListsOf, createLists, type ListName, type SessionList } from './lists.js';
import {
  endOf,
  grantOf,
  withLogin,
  withOwnGrant,
  withOwnGrantInUse,
  withSuperseded,
  type ConsentCopy,
  type Found,
  type Merged,
  type Session,
} from './session.js';
import { checkSize } from './size.js';
import {
  withConsent,
  withoutClient,
  withoutConsent,
  withSiteSignedIn,
  withSiteSignedOut,
} from './sites.js';

/** The session as it is stored afterwards; `undefined` if it has ended. */
type Changed = Promise<Session | undefined>;

/** The only code that writes a session. Each change is one step for all processes. */
export interface Sessions {
  /** The session that an id leads to, unless it has ended or is too old. */
  read: (id: string) => Promise<Found | undefined>;
  /** As `read`, at any age: a session that is too old comes back if the limit is raised again. */
  readAtAnyAge: (id: string) => Promise<Found | undefined>;
  idsIn: (list: ListName) => Promise<string[]>;

  /** Stores a pending session. If its user has too many, that ends the oldest, but never an active one. */
  create: (found: Found) => Promise<void>;
  /** Puts a session into the lists where a sign-out looks for it. */
  addToLists: (found: Found) => Promise<void>;
  /** As `addToLists`, for those by which the operator and the provider end it, which the store may have lost. */
  mendLists: (found: Found) => Promise<void>;
  /** If the user then has too many active sessions, that ends the oldest. */
  activate: (id: string) => Changed;
  /** Lets a pending session's login join an active session of the same user. */
  merge: (pending: Found, into: Found) => Changed;
  /** Ends a session with all its handles, logs why, and revokes its grants. */
  end: (id: string, reason: EndReason, applies?: (session: Session) => boolean) => Promise<void>;
  /** Ends all of a user's sessions, and deletes what leads to them. */
  forgetUser: (sub: string) => Promise<void>;

  issueTicket: (
    id: string,
    site: ClientSite,
    challenge: string,
    consent?: Handle['consent'],
  ) => Promise<string | undefined>;
  /** Gives a ticket and the session that it leads to, but only for its own site and PKCE verifier. */
  findTicket: (
    id: string,
    site: ClientSite,
    value: string,
    verifier: string,
  ) => Promise<[Handle, Found] | undefined>;
  /** Gives the session as it is now, but only once for each ticket. */
  spendTicket: (id: string, ticket: Handle) => Promise<Found | undefined>;
  /** With a `consent`, the caller must have the user's lock. */
  signInSite: (id: string, site: ClientSite, handles: Handle[], consent?: ConsentCopy) => Changed;
  signOutSite: (id: string, site: ClientSite, leaving: boolean) => Changed;
  copyConsent: (id: string, copy: ConsentCopy) => Changed;
  dropConsent: (id: string, clientId: string) => Changed;
  /** Signs out all of a client's sites, and drops the copies of its consent. */
  removeClient: (id: string, clientId: string) => Changed;
  /** A device handle belongs to the first key that proves itself. */
  bindDeviceKey: (id: string, handle: Handle, key: string) => Changed;

  /** Changes a grant, and stores the tokens that its refresh has brought. */
  changeGrant: (
    id: string,
    grantId: string,
    change: (grant: Grant) => Grant,
    tokens?: { refreshToken?: string; idToken?: string },
  ) => Changed;
  /** The grant counts as unused, unless it replaces one that is in use. */
  addOwnGrant: (id: string, grant: Grant) => Changed;
  /** Notes that a page has got a token from this grant. */
  useOwnGrant: (id: string, grantId: string) => Changed;
  /** Drops a grant that the provider has refused. The last shared one takes the session with it. */
  dropGrant: (id: string, grantId: string) => Promise<void>;
  /**
   * Revokes the grants of a login that is not used. A provider may share one grant between a user's
   * logins, so if the user has a session, that waits for its end.
   */
  discard: (sub: string, grants: Session['superseded']) => Promise<void>;
}

export function createSessions(
  settings: Settings,
  records: GuessedRecords<Session | Merged>,
  listRecords: GuessedRecords<SessionList>,
  revoke: (refreshTokens: string[]) => Promise<void>,
  warn: Log,
): Sessions {
  const { maxAgeSeconds } = settings.session;
  const lists = createLists(listRecords, async (id) => (await records.read(id))?.state);
  const asSession = (record?: Session | Merged): Session | undefined =>
    record?.state === 'merged' ? undefined : record;
  const activated = (session: Session): Session => ({
    ...session,
    state: 'active',
    earlierIds: undefined,
    endsAt: endOf(session, maxAgeSeconds),
  });

  async function change(id: string, next: (session: Session) => Session): Changed {
    return asSession(
      await records.updateByGuess(id, (record) => {
        if (!record || record.state === 'merged') return record;
        const changed = next(record);
        if (changed.grants !== record.grants) checkSize(changed, record);
        return changed;
      }),
    );
  }

  /** The session that a record is, or leads to. */
  function follow(
    id: string,
    record?: Session | Merged,
  ): Found | Promise<Found | undefined> | undefined {
    if (!record) return;
    if (record.state === 'merged') return readAtAnyAge(record.into);
    warnIfInFuture(warn, record.login.loggedInAt);
    for (const { checkedAt } of record.grants) warnIfInFuture(warn, checkedAt);
    return { id, session: record };
  }

  async function readAtAnyAge(id: string): Promise<Found | undefined> {
    return follow(id, await records.read(id));
  }

  /** Beside the record's own end, so that lowering the limit takes effect at once. */
  const latestEndOf = ({ login }: Session): number => login.loggedInAt + maxAgeSeconds;
  const unlessTooOld = (found?: Found): Found | undefined =>
    found && nowInSeconds() < latestEndOf(found.session) ? found : undefined;

  const revokeAll = (grants: Session['superseded']): Promise<void> =>
    revoke([...new Set(grants.flatMap(({ refreshToken }) => refreshToken ?? []))]);

  const discard: Sessions['discard'] = async (sub, grants) => {
    for (const id of (await lists.read(`sub ${sub}`)).toReversed()) {
      const keep = (session: Session): Session =>
        session.state === 'active' ? withSuperseded(session, grants) : session;
      if ((await change(id, keep))?.state === 'active') return;
    }
    await revokeAll(grants);
  };

  const end: Sessions['end'] = async (id, reason, applies = () => true) => {
    let ended: Session | undefined;
    await records.update(id, (record) => {
      const session = asSession(record);
      ended = session && applies(session) ? session : undefined;
      return ended ? undefined : record;
    });
    if (!ended) return;
    const subject = subjectOf(settings, { id, session: ended });
    settings.log(
      `The session ${subject.session} has ended, because ${END_REASONS[reason]}.`,
      subject,
    );
    const grants = [...ended.grants, ...ended.superseded];
    // Any site can cause logins that are never used, and must not end the user's live grant by that.
    const isUnused =
      reason === 'overtaken' || (reason === 'tooManySessions' && ended.state === 'pending');
    await (isUnused ? discard(ended.sub, grants) : revokeAll(grants));
  };

  const listsOf = (session: Session): ListName[] => [
    `sub ${session.sub}`,
    ...browserListsOf(session),
  ];

  async function addToLists({ id, session }: Found, names = listsOf(session)): Promise<void> {
    await Promise.all(names.map((name) => lists.add(name, id, latestEndOf(session))));
  }

  /** Anybody can cause a pending session, so a session makes room only among those in its own state. */
  async function makeRoomIn(ids: string[], state: Session['state']): Promise<void> {
    const surplus = await lists.findSurplus(ids, state);
    await Promise.all(
      surplus.map((id) => end(id, 'tooManySessions', (other) => other.state === state)),
    );
  }

  function tellOfLostSites(found: Found, before: Handle[]): void {
    const subject = subjectOf(settings, found);
    const kept = new Set(sitesOf(found.session.handles));
    for (const { clientId, origin } of sitesOf(before)
      .filter((key) => !kept.has(key))
      .map(siteOfKey)) {
      settings.log(
        `The session ${subject.session} has ${MAX_SITES} sites, which is the limit. To make room for another, it has forgotten the sign-in to ${clientId} on ${origin}.`,
        subject,
      );
    }
  }

  return {
    readAtAnyAge,
    read: async (id) => unlessTooOld(await readAtAnyAge(id)),
    idsIn: lists.read,
    addToLists,
    mendLists: (found) =>
      addToLists(
        found,
        listsOf(found.session).filter((name) => !name.startsWith('browser ')),
      ),
    discard,
    end,

    async create({ id, session }) {
      checkSize(session);
      await records.updateByGuess(id, () => session);
      const listed = await Promise.all(
        listsOf(session).map((name) => lists.addNew(name, id, latestEndOf(session))),
      );
      await Promise.all(listed.map((ids) => makeRoomIn(ids, 'pending')));
    },

    async forgetUser(sub) {
      const ids = await lists.read(`sub ${sub}`);
      await Promise.all(
        ids.map(async (id) => {
          const session = asSession(await records.read(id));
          await end(id, 'operator');
          await records.update(id, () => undefined);
          await Promise.all(
            (session ? browserListsOf(session) : []).map((name) => lists.remove(name, ids)),
          );
        }),
      );
      // Last, so that another try still finds what a failure has left.
      await lists.remove(`sub ${sub}`, ids);
    },

    async activate(id) {
      const session = await change(id, activated);
      // A browser has one active session, so only the user's list can have too many.
      if (session) await makeRoomIn(await lists.read(`sub ${session.sub}`), 'active');
      return session;
    },

    async merge({ id, session: pending }, into) {
      await addToLists({ id: into.id, session: withLogin(into.session, pending) });
      const merged = await change(into.id, (session) => activated(withLogin(session, pending)));
      if (!merged) return;
      await records.update(
        id,
        (record) =>
          record && {
            state: 'merged',
            into: into.id,
            handles: record.handles,
            endsAt: merged.endsAt,
          },
      );
      return merged;
    },

    async issueTicket(id, site, challenge, consent) {
      const endsAt = nowInSeconds() + TICKET_SECONDS;
      const [ticket, value] = makeHandle(id, site, {
        kind: 'ticket',
        challenge,
        consent,
        endsAt,
      });
      const stored = await records.updateByGuess(
        id,
        (record) => record && { ...record, handles: withHandle(record.handles, ticket) },
      );
      return stored && value;
    },

    async findTicket(id, site, value, verifier) {
      const record = await records.read(id);
      const [wanted, challenge] = [hash(value), hash(verifier)];
      const ticket = record?.handles.find((one) => one.kind === 'ticket' && one.hash === wanted);
      if (ticket?.holder !== siteKey(site) || ticket.challenge !== challenge) return;
      if (!isUnexpired(ticket)) {
        warn(
          `A page brought its ticket after more than ${TICKET_SECONDS} s, by this process's clock. If that happens often, the clock is ahead of another broker process's. ${SET_THE_CLOCKS}`,
        );
        return;
      }
      warnIfInFuture(warn, Number(ticket.endsAt) - TICKET_SECONDS);
      const found = unlessTooOld(await follow(id, record));
      return found && [ticket, found];
    },

    async spendTicket(id, ticket) {
      let isSpent = false;
      const stored = await records.updateByGuess(id, (record) => {
        const handles = record?.handles.filter((other) => other.hash !== ticket.hash) ?? [];
        isSpent = !!record && handles.length < record.handles.length;
        return record && isSpent ? { ...record, handles } : record;
      });
      return isSpent ? follow(id, stored) : undefined;
    },

    async signInSite(id, site, handles, consent) {
      let before: Handle[] = [];
      const session = await change(id, (current) => {
        before = current.handles;
        return withSiteSignedIn(consent ? withConsent(current, consent) : current, site, handles);
      });
      if (session) tellOfLostSites({ id, session }, before);
      return session;
    },

    signOutSite: (id, site, leaving) =>
      change(id, (session) => withSiteSignedOut(session, site, leaving)),
    copyConsent: (id, copy) => change(id, (session) => withConsent(session, copy)),
    dropConsent: (id, clientId) => change(id, (session) => withoutConsent(session, clientId)),
    removeClient: (id, clientId) => change(id, (session) => withoutClient(session, clientId)),

    bindDeviceKey: (id, handle, key) =>
      change(id, (session) => ({
        ...session,
        handles: session.handles.map((one) =>
          one.hash === handle.hash && !one.key ? { ...one, key, endsAt: undefined } : one,
        ),
      })),

    async changeGrant(id, grantId, changeOne, { refreshToken, idToken } = {}) {
      const renewed = <T extends { id: string }>(grant: T): T =>
        grant.id === grantId && refreshToken ? { ...grant, refreshToken } : grant;
      const changed = await change(id, (session) => {
        const { login, superseded } = session;
        const grants = session.grants.map((one) =>
          one.id === grantId ? changeOne(renewed(one)) : one,
        );
        const isSame = grants.every((one, index) => one === session.grants[index]);
        if (isSame && !refreshToken && !idToken) return session;
        return {
          ...session,
          login: idToken && grants[0]?.id === grantId ? { ...login, idToken } : login,
          grants,
          superseded: superseded.map(renewed),
        };
      });
      // The session has ended while the refresh was on the wire, and did not know of this token.
      if (!changed && refreshToken) await revoke([refreshToken]);
      return changed;
    },

    addOwnGrant: (id, grant) => change(id, (session) => withOwnGrant(session, grant)),
    useOwnGrant: (id, grantId) => change(id, (session) => withOwnGrantInUse(session, grantId)),

    async dropGrant(id, grantId) {
      const isLast = (session: Session): boolean =>
        grantOf(session, grantId)?.owner === undefined &&
        !session.grants.some((other) => other.id !== grantId && !other.owner && other.refreshToken);
      // A logout at the provider ends them all, so the others must show that they are alive.
      const without = (session: Session): Session => ({
        ...session,
        grants: session.grants
          .filter(
            (other) =>
              other.id !== grantId && (other.refreshToken || grantOf(session, grantId)?.owner),
          )
          .map((other) => ({ ...other, checkedAt: 0 })),
      });
      const left = await change(id, (session) =>
        grantOf(session, grantId) && !isLast(session) ? without(session) : session,
      );
      if (grantOf(left, grantId))
        await end(id, 'grantRefused', (now) => !!grantOf(now, grantId) && isLast(now));
    },
  };
}
