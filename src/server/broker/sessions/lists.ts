import type { Context } from '../context.js';
import { endSession, type Session } from './session.js';

/** Bounds what one user can put in the store. */
const MAX_SESSIONS = 100;

/** The sessions of one user, or of one session at the provider, for back-channel logout to find. */
export interface Roster {
  /** The one with the oldest login first. */
  ids: string[];
  endsAt: number;
}

export type RosterName = `sub ${string}` | `sid ${string}`;

/** Those to drop from a full roster: the ended, else the unclaimed, else the oldest. */
async function makeRoom(context: Context, listed: string[]): Promise<string[]> {
  const found = await Promise.all(listed.map(context.sessions.read));
  const ended = listed.filter((_, index) => !found[index]);
  const unclaimed = listed.filter((_, index) => found[index]?.unclaimedUntil);
  // The oldest ones only: a newer one may be listed and not yet stored.
  const dropped = ended.length
    ? ended.slice(0, MAX_SESSIONS / 10)
    : [...unclaimed, ...listed].slice(0, 1);
  for (const id of dropped) await endSession(context, id);
  return dropped;
}

/**
 * Lists a session, before it is stored, so that no logout can miss it. Each refresh does it again,
 * which mends a roster that is damaged, and seals it with the newest secret.
 */
export async function enrol(
  context: Context,
  id: string,
  { sub, claims: { sid }, loggedInAt }: Session,
): Promise<void> {
  const endsAt = loggedInAt + context.settings.session.maxAgeSeconds;
  const names: RosterName[] =
    typeof sid === 'string' ? [`sub ${sub}`, `sid ${sid}`] : [`sub ${sub}`];
  for (const name of names) {
    await context.rosters.update(name, async (roster) => {
      const { ids = [], endsAt: before = 0 } = roster ?? {};
      if (roster && ids.includes(id) && before >= endsAt) return roster;
      const others = ids.filter((other) => other !== id);
      const dropped = others.length < MAX_SESSIONS ? [] : await makeRoom(context, others);
      return {
        ids: [...others.filter((other) => !dropped.includes(other)), id],
        endsAt: Math.max(endsAt, before),
      };
    });
  }
}
