import type { createClient } from '@redis/client';
import { codeOf } from '../error-code.js';
import { wholeLifeMs } from '../life.js';
import { type Store, StoreError } from '../types.js';
import { parseRedisUrl } from './address.js';
import { createLink } from './link.js';

const PREFIX = 'silent-token:';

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

/** A store that replicas share. It opens whether or not Redis is up. */
export async function openRedisStore(url: string, log: (message: string) => void): Promise<Store> {
  const address = parseRedisUrl(url);
  const { send, close } = createLink(await importClient(), address, log);
  return {
    async get(key) {
      const [value] = (await send(['MGET', PREFIX + key])) as [string | null];
      return value ?? undefined;
    },
    async swap(key, expected, next, lifeMs) {
      const life = wholeLifeMs(lifeMs);
      const values = [marked(expected), marked(life > 0 ? next : undefined)];
      return (await send(['EVAL', SWAP, '1', PREFIX + key, ...values, String(life)])) === 1;
    },
    // The key is not ASCII, so no caller's.
    async check() {
      await send(['EVAL', CHECK, '1', `${PREFIX}✓`]);
    },
    close,
  };
}

async function importClient(): Promise<typeof createClient> {
  try {
    return (await import('@redis/client')).createClient;
  } catch (cause) {
    if (!codeOf(cause)?.endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new StoreError('A Redis store needs its client: run npm install @redis/client', {
      cause,
    });
  }
}
