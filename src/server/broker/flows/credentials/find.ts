import {
  isRefused,
  note,
  prefixOf,
  readCookies,
  readSignInStatus,
  refuse,
  SIGNED_OUT,
  signedOutHere,
  type ClientSite,
  type PageRequest,
  type Refused,
} from '../../../shared/index.js';
import type { ClientRequest } from '../../clients/client.js';
import { NO_CONTENTS } from '../../config/access.js';
import { findHandle, sessionIdIn, siteKey } from '../../records/sessions/handles.js';
import type { Found, Session } from '../../records/sessions/session.js';
import { shortIdOf, subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import { findByDeviceKey } from './device-proof.js';
import { findOwnSessions, readSessionCookies } from './session-cookies.js';

/** A session that a request has shown its right to, and the hash of the handle that did, if one did. */
export type Authenticated = Found & { handle?: string };

export function notSignedIn(): Refused {
  return refuse(403, 'login_required', 'The user is not signed in');
}

/** For a user whom the page must take for signed out. Only the request's record has the reason. */
export function withheld(trueReason: string): Refused {
  return { ...notSignedIn(), trueReason };
}

export const NO_CONSENT = 'The user has not allowed this site what it asks for.';

async function findByHandleCookie(
  { sessions }: Pick<Context, 'sessions'>,
  request: PageRequest,
  value = '',
): Promise<Authenticated | undefined> {
  const id = sessionIdIn(value);
  const found = id && (await sessions.read(id));
  const handle = found && findHandle(found.session.handles, 'cookie', request, value);
  return found && handle ? { ...found, handle: handle.hash } : undefined;
}

async function findActive(
  { sessions }: Pick<Context, 'sessions'>,
  ids: string[],
): Promise<Found | undefined> {
  for (const id of ids) {
    const found = await sessions.read(id);
    if (found?.session.state === 'active') return found;
  }
}

/** Whether a page may learn that there is this session. Until then it gets what a signed-out user's page gets. */
function mayKnowOf(
  { consents }: Pick<Context, 'consents'>,
  found: Found,
  request: ClientRequest,
): true | Promise<boolean> {
  return !request.client.consent || consents.allow(found, request, NO_CONTENTS);
}

/** The session behind a page's request: by its device key, the browser's own cookies, or its handle. */
export async function findSession(
  context: Pick<Context, 'settings' | 'sessions' | 'consents' | 'once'>,
  request: ClientRequest,
): Promise<Authenticated | Refused> {
  const { settings } = context;
  const { call } = request;
  const isKnown = (one: Found): true | Promise<boolean> => {
    note(call, subjectOf(settings, one));
    return mayKnowOf(context, one, request);
  };

  // A key's handle is revoked by a sign-out, so it needs no status cookie, and may be newer than one.
  const byKey = request.form && (await findByDeviceKey(context, request));
  if (byKey) return isRefused(byKey) || (await isKnown(byKey)) ? byKey : withheld(NO_CONSENT);

  const sent = readCookies(call);
  const prefix = await prefixOf(settings, request);
  if (readSignInStatus(prefix, sent) === SIGNED_OUT) return signedOutHere();
  const unlessSignedOut = (found: Authenticated): Authenticated | Refused =>
    found.session.signedOut.includes(siteKey(request)) ? signedOutHere() : found;

  // The browser's own session comes first, since a handle may be older. But one that is pending, or
  // that this site may not know of, must change nothing, so the handle then counts as if it were alone.
  const ownIds = readSessionCookies(settings, sent).map(([, id]) => id);
  const own = await findActive(context, ownIds);
  if (own && (await isKnown(own))) return unlessSignedOut(own);
  const handle = sent[`${prefix}handle`] ?? '';
  const byHandle = await findByHandleCookie(context, request, handle);
  if (byHandle && (await isKnown(byHandle))) return unlessSignedOut(byHandle);
  if (own ?? byHandle) return withheld(NO_CONSENT);

  // This leads from the request to the log's line about that session's end.
  const lostId = sessionIdIn(handle) ?? ownIds.at(-1);
  if (!lostId) return notSignedIn();
  note(call, { session: shortIdOf(lostId) });
  return withheld("The session has ended, or this site's sign-in is not finished or is over.");
}

/** Every session that a request can show a right to, whatever its status cookies say. */
export async function findAllSessions(
  context: Pick<Context, 'settings' | 'sessions' | 'consents' | 'once'>,
  request: ClientRequest,
): Promise<string[] | Refused> {
  const byKey = await findByDeviceKey(context, request);
  if (byKey && isRefused(byKey)) return byKey;
  const sent = readCookies(request.call);
  const handle = sent[`${await prefixOf(context.settings, request)}handle`];
  const byHandle = await findByHandleCookie(context, request, handle);
  const { found } = await findOwnSessions(context, sent);
  const ids = new Set([byKey, byHandle].flatMap((one) => one?.id ?? []));
  for (const one of found) if (await mayKnowOf(context, one, request)) ids.add(one.id);
  return [...ids];
}

/** Whether the right that a request came in by has lasted while it waited. */
export function isStillSignedIn(session: Session, site: ClientSite, handle?: string): boolean {
  return (
    !session.signedOut.includes(siteKey(site)) &&
    (!handle || session.handles.some(({ hash }) => hash === handle))
  );
}
