import { StoreError, type Store } from '../../store/index.js';
import type { Settings } from '../config/settings.js';
import { createRecords, type RecordKind, type Records } from './records.js';

// A change is a read and a swap, and the record has usually been read a moment ago. The swap checks what
// it replaces, so a guess can take the place of that read. A guess never answers a read.

/** The latest values of this length together are remembered at least, and twice as much at most. */
const REMEMBERED_LENGTH = 4 * 2 ** 20;
/** Stands for an entry's name and its place in the map. */
const ENTRY_LENGTH = 200;
const UNCONFIRMED = new Error('The store has not confirmed the guess.');

export interface GuessedRecords<T extends { endsAt: number }> extends Records<T> {
  /**
   * As `update`, but first tries the value that this process saw last, or else no value. That saves a
   * call to the store if it is right, and wastes one if it is wrong and `change` has changed it.
   */
  updateByGuess: Records<T>['update'];
}

export type CreateGuessedRecords = <T extends { endsAt: number }>(
  kind: RecordKind<T>,
) => GuessedRecords<T>;

/** The store, and the values that have lately passed through it. */
function remembering(store: Store): [Store, lastSeen: (name: string) => string | undefined] {
  let newer = new Map<string, string | undefined>();
  let older: typeof newer | undefined;
  let length = 0;
  const lastSeen = (name: string): string | undefined =>
    newer.has(name) ? newer.get(name) : older?.get(name);

  function remember(name: string, value: string | undefined): void {
    // Anybody can have a made-up name read, which must not push the real ones out.
    if (value === undefined && lastSeen(name) === undefined) return;
    const before = newer.has(name) ? (newer.get(name)?.length ?? 0) : -ENTRY_LENGTH;
    length += (value?.length ?? 0) - before;
    newer.set(name, value);
    if (length <= REMEMBERED_LENGTH) return;
    older = newer;
    newer = new Map();
    length = 0;
  }

  const watched: Store = {
    ...store,
    async get(name) {
      const value = await store.get(name);
      remember(name, value);
      return value;
    },
    async swap(name, expected, next, lifeMs) {
      const isSwapped = await store.swap(name, expected, next, lifeMs);
      if (isSwapped) remember(name, next);
      return isSwapped;
    },
  };
  return [watched, lastSeen];
}

export function withGuesses(settings: Settings, store: Store): CreateGuessedRecords {
  const [watched, lastSeen] = remembering(store);
  const unconfirmed = (): Promise<never> => Promise.reject(UNCONFIRMED);
  const guessing: Store = {
    ...watched,
    get: (name) => Promise.resolve(lastSeen(name)),
    swap: async (...args) => (await watched.swap(...args)) || unconfirmed(),
  };

  return <T extends { endsAt: number }>(kind: RecordKind<T>): GuessedRecords<T> => {
    const records = createRecords(settings, watched, kind);
    const guesses = createRecords(settings, guessing, {
      ...kind,
      isReadOften: false,
      onUnreadable: unconfirmed,
    });
    return {
      ...records,
      async updateByGuess(id, change) {
        try {
          return await guesses.update(id, async (guess) => {
            const changed = await change(guess);
            // With no swap, nothing would show that the guess was right.
            return changed === guess ? unconfirmed() : (changed as T);
          });
        } catch (error) {
          if (error instanceof StoreError) throw error;
          return records.update(id, change);
        }
      },
    };
  };
}
