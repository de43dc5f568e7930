import type { ClientSite } from '../../../shared/index.js';
import type { Consent } from '../../records/consents.js';
import { siteOfKey } from '../../records/sessions/handles.js';
import type { Found, Session } from '../../records/sessions/session.js';
import { isUnexpired } from '../../support/time.js';
import type { Context } from '../context.js';

/** The sites on which the user has signed in with this session, and not signed out. */
export function sitesIn({ handles }: Session): ClientSite[] {
  const held = handles.filter((handle) => handle.kind !== 'ticket' && isUnexpired(handle));
  return [...new Set(held.map(({ holder }) => holder))].map(siteOfKey);
}

/** A user's active sessions and consents, each with the newest first. */
export async function readUser(
  { sessions, consents }: Pick<Context, 'sessions' | 'consents'>,
  sub: string,
): Promise<{ active: Found[]; consents: Consent[] }> {
  const ids = await sessions.idsIn(`sub ${sub}`);
  const found = await Promise.all(ids.map(sessions.read));
  // An id that has been merged leads to another in the list.
  const active = found.filter(
    (one, index): one is Found => one?.id === ids[index] && one?.session.state === 'active',
  );
  return { active: active.reverse(), consents: (await consents.list(sub)).reverse() };
}
