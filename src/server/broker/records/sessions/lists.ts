import type { GuessedRecords } from '../guesses.js';
import type { Session } from './session.js';

/** Bounds what one user can put in the store. Pending and active sessions are counted apart. */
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
  /** Lists a session that has just been stored until `endsAt`, and gives the list's ids. */
  addNew: (name: ListName, id: string, endsAt: number) => Promise<string[]>;
  /** The same for a session that is probably listed already. */
  add: (name: ListName, id: string, endsAt: number) => Promise<string[]>;
  /** The oldest sessions in this state that must end for want of room. They stay listed until they have. */
  findSurplus: (ids: string[], state: Session['state']) => Promise<string[]>;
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
  records: GuessedRecords<SessionList>,
  stateOf: (id: string) => Promise<string | undefined>,
): Lists {
  const read: Lists['read'] = async (name) => (await records.read(name))?.ids ?? [];

  async function inStates(ids: string[], wanted: string[]): Promise<string[]> {
    const states = await Promise.all(ids.map(stateOf));
    return ids.filter((_, index) => wanted.includes(states[index] ?? ''));
  }

  const adding =
    (update: typeof records.update): Lists['add'] =>
    async (name, id, endsAt) => {
      const stored = await update(name, async (list) => {
        const { ids = [], endsAt: before = 0 } = list ?? {};
        if (list && ids.includes(id) && before >= endsAt) return list;
        const others = ids.filter((other) => other !== id);
        const kept =
          others.length < TIDY_LENGTH ? others : await inStates(others, ['pending', 'active']);
        return { ids: [...kept, id], endsAt: Math.max(endsAt, before) };
      });
      return stored?.ids ?? [];
    };

  return {
    read,
    add: adding(records.update),
    addNew: adding(records.updateByGuess),

    remove: (name, gone) =>
      records.update(name, (list) => {
        const ids = list?.ids.filter((id) => !gone.includes(id)) ?? [];
        return list && ids.length ? { ...list, ids } : undefined;
      }),

    findSurplus: async (ids, state) =>
      ids.length > MAX_SESSIONS ? (await inStates(ids, [state])).slice(0, -MAX_SESSIONS) : [],
  };
}
