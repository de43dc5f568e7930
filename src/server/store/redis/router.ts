import type { createClient } from '@redis/client';
import { createDeadline } from '../deadline.js';
import { StoreError } from '../types.js';
import type { Endpoint, RedisAddress } from './address.js';
import { createSlotFinder, primaryOf, type Redirection, redirectionIn } from './cluster.js';
import type { Connection } from './connection.js';
import { type Layout, watchLayout } from './layout.js';
import { createLink } from './link.js';
import { createLinks, type Links } from './links.js';
import { rightsFor, SENTINEL_RIGHTS } from './reason.js';
import { createPrimaryFinder } from './sentinel.js';

/** Its first command is the one with the key. */
type Work<T> = (connection: Connection) => Promise<T>;

/**
 * Runs work on the primary that has a key. The client's own Sentinel and Cluster modes are not
 * used, since a write must not be sent late or twice, and WAIT must follow it on its connection.
 */
export interface Router {
  read: <T>(key: string, work: Work<T>) => Promise<T>;
  write: <T>(key: string, work: Work<T>) => Promise<T>;
  close: () => void;
}

const MAX_REDIRECTIONS = 5;

export function createRouter(
  create: typeof createClient,
  address: RedisAddress,
  log: (message: string) => void,
): Router {
  const linksTo = (kind: string, login = address.login, rights = rightsFor(address)): Links =>
    createLinks((endpoint) => createLink(create, { kind, endpoint, login, rights }, log));
  const sentinels = linksTo('Sentinel', address.sentinelLogin, SENTINEL_RIGHTS);
  const reads = linksTo('Redis');
  // WAIT holds up its connection, and reads need not stand behind it.
  const writes = address.replicas ? linksTo('Redis') : reads;
  const close = (): void => [sentinels, reads, writes].forEach((links) => links.close());

  if (address.mode === 'single') {
    const [server] = address.endpoints;
    // Connects now, so that a fault is in the log before the first request.
    reads.to(server);
    return {
      read: (_, work) => reads.to(server).run(work),
      write: (_, work) => writes.to(server).run(work),
      close,
    };
  }

  const findSlots = createSlotFinder(address.endpoints, reads);
  const findPrimary = createPrimaryFinder(address, sentinels);
  const layout = watchLayout<(key: string) => Endpoint>(async () => {
    if (address.mode === 'cluster') return primaryOf.bind(undefined, await findSlots());
    const primary = await findPrimary();
    return () => primary;
  });
  const inTime = createDeadline('Redis');
  const through =
    (links: Links): Router['read'] =>
    (key, work) =>
      inTime((isLate) =>
        follow(layout, links, key, work, isLate).catch((error: unknown) => {
          layout.doubt();
          throw error;
        }),
      );
  return { read: through(reads), write: through(writes), close };
}

async function follow<T>(
  layout: Layout<(key: string) => Endpoint>,
  links: Links,
  key: string,
  work: Work<T>,
  isLate: () => boolean,
): Promise<T> {
  let next: Redirection = { to: (await layout.current())(key), asking: false };
  for (let count = 0; count <= MAX_REDIRECTIONS && !isLate(); count++) {
    const { to, asking } = next;
    const outcome = await links.to(to).run<{ result: T } | Redirection>(async (connection) => {
      try {
        const [, result] = await Promise.all([
          asking && connection.send(['ASKING']),
          work(connection),
        ]);
        return { result };
      } catch (error) {
        const redirection = redirectionIn(error, to);
        if (!redirection) throw error;
        return redirection;
      }
    }, isLate);
    if ('result' in outcome) return outcome.result;
    layout.doubt();
    next = outcome;
  }
  throw new StoreError('The nodes of the Redis Cluster do not agree on which has a key.');
}
