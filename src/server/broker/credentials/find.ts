import {
  isRefused,
  prefixOf,
  readCookies,
  readMark,
  refuse,
  SIGNED_OUT,
  signedOutHere,
  type PageRequest,
  type Refused,
} from '../../shared/index.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';
import { browsersValues, findBrowsersSession } from './cookies.js';
import { findByDeviceKey } from './device-proof.js';
import { findPass, holderKey, readSession, sessionIdIn, type Found } from '../sessions/session.js';

/** A session that a request has shown its right to, and the hash of the pass that did, if one did. */
export type Entered = Found & { pass?: string };

export function notSignedIn(): Refused {
  return refuse(403, 'login_required', 'The user is not signed in');
}

async function findByHandleCookie(
  context: Context,
  request: PageRequest,
  handle = '',
): Promise<Entered | undefined> {
  const id = sessionIdIn(handle);
  const found = id && (await readSession(context, id));
  const pass = found && findPass(found.session, 'cookie', request, handle);
  return found && pass ? { ...found, pass: pass.hash } : undefined;
}

/** The session behind a page's request: by its device key, the browser's own cookie, or its handle. */
export async function findSession(
  context: Context,
  request: PageRequest,
): Promise<Entered | Refused> {
  // A key's handle is revoked by a sign-out, so it needs no mark, and may be newer than one.
  const byKey = request.form && (await findByDeviceKey(context, request));
  if (byKey) return byKey;

  const sent = readCookies(request.call);
  const prefix = await prefixOf(context.settings, request);
  if (readMark(prefix, sent) === SIGNED_OUT) return signedOutHere();
  const found = await (browsersValues(context.settings, sent).length
    ? findBrowsersSession(context, sent)
    : findByHandleCookie(context, request, sent[`${prefix}handle`]));
  if (!found || found.session.unclaimedUntil) return notSignedIn();
  return found.session.signedOut.includes(holderKey(request)) ? signedOutHere() : found;
}

/** Every session that a request can show a right to, whatever its marks say. */
export async function findAllSessions(
  context: Context,
  request: PageRequest,
): Promise<string[] | Refused> {
  const byKey = await findByDeviceKey(context, request);
  if (byKey && isRefused(byKey)) return byKey;
  const sent = readCookies(request.call);
  const handle = sent[`${await prefixOf(context.settings, request)}handle`];
  const byHandle = await findByHandleCookie(context, request, handle);
  const ids = [byKey?.id, byHandle?.id, ...browsersValues(context.settings, sent).map(hash)];
  return [...new Set(ids.filter((id) => id !== undefined))];
}

/** Whether the right that a request came in by has lasted while it waited. */
export function stillEntered({ session, pass }: Entered, holder: string): boolean {
  return (
    !session.signedOut.includes(holder) &&
    (!pass || session.passes.some((one) => one.hash === pass))
  );
}
