import type { Records } from '../records.js';
import type { Session } from './session.js';

/** Bounds what one user can put in the store. */
const MAX_SESSIONS = 100;
/** From this length on, a list is rid of its ended sessions whenever it grows. */
const TIDY_LENGTH = 16;

/** The sessions of one user, of one session at the provider, or of one browser. */
export interface SessionList {
  /** The one with the oldest login first. */
  ids: string[];
  endsAt: number;
}

export type ListName = `${'sub' | 'sid' | 'browser'} ${string}`;

export interface Lists {
  read: (name: ListName) => Promise<string[]>;
  /** Lists a stored session until `endsAt`. Gives those that must end for want of room. */
  add: (name: ListName, id: string, endsAt: number) => Promise<string[]>;
  remove: (name: ListName, ids: string[]) => Promise<unknown>;
}

/** The lists that tell which other sessions are in the same browser as this one. */
export function browserListsOf({ browserIds, login }: Session): ListName[] {
  const { sid } = login.claims;
  // The provider's session is one browser's too, and outlasts the loss of the broker's cookies.
  const bySid: ListName[] = sid && typeof sid === 'string' ? [`sid ${sid}`] : [];
  return [...browserIds.map((id): ListName => `browser ${id}`), ...bySid];
}

export function createLists(
  records: Records<SessionList>,
  stateOf: (id: string) => Promise<string | undefined>,
): Lists {
  /** The pending sessions and the active ones, each with the oldest first. */
  async function sortOut(ids: string[]): Promise<[string[], string[]]> {
    const states = await Promise.all(ids.map(stateOf));
    const inState = (state: string): string[] => ids.filter((_, index) => states[index] === state);
    return [inState('pending'), inState('active')];
  }

  return {
    read: async (name) => (await records.read(name))?.ids ?? [],

    remove: (name, gone) =>
      records.update(name, (list) => {
        const ids = list?.ids.filter((id) => !gone.includes(id)) ?? [];
        return list && ids.length ? { ...list, ids } : undefined;
      }),

    async add(name, id, endsAt) {
      let surplus: string[] = [];
      await records.update(name, async (list) => {
        const { ids = [], endsAt: before = 0 } = list ?? {};
        surplus = [];
        if (list && ids.includes(id) && before >= endsAt) return list;
        let others = ids.filter((other) => other !== id);
        if (others.length >= TIDY_LENGTH) {
          const alive = (await sortOut(others)).flat();
          // They stay listed until they have ended, so that no sign-out can miss them.
          surplus = alive.slice(0, Math.max(0, alive.length + 1 - MAX_SESSIONS));
          others = others.filter((other) => alive.includes(other));
        }
        return { ids: [...others, id], endsAt: Math.max(endsAt, before) };
      });
      return surplus;
    },
  };
}
