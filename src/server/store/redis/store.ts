import { batched } from '../batch.js';
import { withOrderlyClose } from '../closing.js';
import { loadRedis } from '../driver.js';
import { wholeLifeMs } from '../life.js';
import { type Store, StoreError } from '../types.js';
import type { RedisAddress } from './address.js';
import type { Connection } from './connection.js';
import { createRouter } from './router.js';

const PREFIX = 'silent-token:';
// These are not ASCII, so no caller's.
const CHECK_KEY = `${PREFIX}✓`;
const ABSENT_KEY = `${PREFIX}∅`;

// A value comes with "=" before it, so that an empty one differs from none.
// Here and in `get`, MGET reads a key of another type as absent, where GET would fail for ever.
const SWAP = `
local current = redis.call('MGET', KEYS[1])[1]
if (current and '=' .. current or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1])
else redis.call('SET', KEYS[1], string.sub(ARGV[2], 2), 'PX', ARGV[3]) end
return 1`;

// A script too, so that it fails wherever a swap would.
const CHECK = `
redis.call('MGET', KEYS[1])
redis.call('SET', KEYS[1], 'ok', 'PX', 60000)
return redis.call('DEL', KEYS[1])`;

const marked = (value: string | undefined): string => (value === undefined ? '' : `=${value}`);

type Values = (string | null)[];

/**
 * A replica would answer a read, though it may not have heard of a sign-out yet. So a write that
 * changes nothing goes along. A replica refuses that, and so does a primary that knows it is cut off.
 */
async function readFromPrimary({ send }: Connection, keys: string[]): Promise<Values> {
  const [values] = await Promise.all([
    send(['MGET', ...keys]),
    send(['DEL', ABSENT_KEY]).catch((error: Error) => {
      // A primary whose disk is full still has the newest values.
      if (!error.message.startsWith('MISCONF')) throw error;
    }),
  ]);
  return values as Values;
}

/** A store that processes share. It opens whether or not Redis is up. */
export async function openRedisStore(
  address: RedisAddress,
  log: (message: string) => void,
): Promise<Store> {
  const client = await loadRedis();
  const router = createRouter(client.createClient, address, log);
  const { mode, replicas } = address;

  // In a Cluster a command has keys of one slot only, and a replica redirects reads by itself.
  const readAlone = (key: string): Promise<string | null | undefined> =>
    router.read(key, async ({ send }) => ((await send(['MGET', key])) as Values)[0]);
  const readTogether = batched((keys: string[]) =>
    router.read(ABSENT_KEY, (connection) => readFromPrimary(connection, keys)),
  );
  const read = mode === 'cluster' ? readAlone : readTogether;

  const write = (script: string, key: string, ...values: string[]): Promise<boolean> =>
    router.write(key, async ({ send, isReplicated }) => {
      if ((await send(['EVAL', script, '1', key, ...values])) !== 1) return false;
      if (!replicas || (await isReplicated(replicas))) return true;
      throw new StoreError(`Redis did not copy a write to ${replicas} of its replicas in time.`);
    });

  return withOrderlyClose({
    get: async (key) => (await read(PREFIX + key)) ?? undefined,
    async swap(key, expected, next, lifeMs) {
      const life = wholeLifeMs(lifeMs);
      const kept = life > 0 ? next : undefined;
      return write(SWAP, PREFIX + key, marked(expected), marked(kept), String(life));
    },
    check: async () => void (await write(CHECK, CHECK_KEY)),
    close: () => Promise.resolve(router.close()),
  });
}
