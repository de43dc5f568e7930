import { randomUUID } from 'node:crypto';
import { withOrderlyClose } from './closing.js';
import { createDeadline } from './deadline.js';
import { codeOf } from './error-code.js';
import { wholeLifeMs } from './life.js';
import { type Store, StoreError } from './types.js';

/** An object of the user's. Nothing that it gives or throws is taken on trust. */
export interface CustomStore {
  get: (key: string) => unknown;
  swap: (...args: Parameters<Store['swap']>) => unknown;
}

const NAME = 'The store object';
const CHECK_LIFE_MS = 60_000;

/** An error's message may quote a value or a password, so only its kind and its code are told. */
function describe(error: unknown): string {
  const words = [error instanceof Error ? error.name : undefined, codeOf(error)];
  return words.filter((word) => word && /^\w{1,40}$/.test(word)).join(' ') || 'something';
}

/** Gives a user's object the deadlines and errors of every store. It is theirs to close. */
export function openCustomStore(custom: CustomStore): Store {
  const inTime = createDeadline(NAME, { mayNeverSettle: true });
  const call = (method: keyof CustomStore, work: () => unknown): Promise<unknown> =>
    inTime(async () => {
      try {
        return await work();
      } catch (error) {
        throw new StoreError(`${NAME} failed: its ${method}() threw ${describe(error)}.`);
      }
    });

  const get: Store['get'] = async (key) => {
    const value = (await call('get', () => custom.get(key))) ?? undefined;
    if (value === undefined || typeof value === 'string') return value;
    throw new StoreError(`${NAME} failed: its get() must give a string, null or undefined.`);
  };

  const swap: Store['swap'] = async (key, expected, next, lifeMs) => {
    const life = wholeLifeMs(lifeMs);
    const kept = life > 0 ? next : undefined;
    const swapped = await call('swap', () => custom.swap(key, expected, kept, life));
    if (typeof swapped === 'boolean') return swapped;
    throw new StoreError(`${NAME} failed: its swap() must give true or false.`);
  };

  async function check(): Promise<void> {
    const key = `check:${randomUUID()}`;
    const put = (expected?: string, next?: string): Promise<boolean> =>
      swap(key, expected, next, CHECK_LIFE_MS);
    const must = (holds: boolean, rule: string): void => {
      if (!holds) throw new StoreError(`${NAME} is faulty: ${rule}.`);
    };
    must(await put(undefined, 'one'), 'swap() must store a value under a new key');
    const wrong = await Promise.all([put(undefined, 'two'), put('other', 'two')]);
    must(!wrong.includes(true), 'swap() must give false if the value is not the expected one');
    must((await get(key)) === 'one', 'get() must give what was last stored');
    const isRemoved = (await put('one', undefined)) && (await get(key)) === undefined;
    must(isRemoved, 'swap() must remove the value if the next one is undefined');
  }

  return withOrderlyClose({ get, swap, check, close: async () => {} });
}
