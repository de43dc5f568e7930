import { StoreError } from '../types.js';
import { waitAtMost } from '../wait.js';
import type { Endpoint, RedisAddress } from './address.js';
import type { Link } from './link.js';
import type { Links } from './links.js';

/** How long the other Sentinels have once one has answered. */
const STRAGGLER_MS = 200;
/** How long a failover counts that no Sentinel confirms. New Sentinels count from zero again. */
const REMEMBER_MS = 60_000;

interface Opinion extends Endpoint {
  /** Grows with each failover. */
  epoch: number;
}

function ask(sentinel: Link, primaryName: string): Promise<Opinion> {
  return sentinel.run(async ({ send }) => {
    // The first has the epoch, but keeps the old address until the failover's last step.
    const [fields, [host, port]] = (await Promise.all([
      send(['SENTINEL', 'MASTER', primaryName]),
      send(['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', primaryName]),
    ])) as [string[], [string, string]];
    return { host, port: Number(port), epoch: Number(fields[fields.indexOf('config-epoch') + 1]) };
  });
}

/** Asks every Sentinel, since one that was cut off may not know of the last failover. */
async function askAll(
  { endpoints, primaryName }: RedisAddress,
  sentinels: Links,
): Promise<Opinion> {
  const opinions: Opinion[] = [];
  const asked = endpoints.map(async (endpoint) =>
    opinions.push(await ask(sentinels.to(endpoint), primaryName)),
  );
  await Promise.any(asked).catch(({ errors }: AggregateError) => {
    const reasons = (errors as Error[]).map(({ message }) => message).join(' ');
    throw new StoreError(`No Sentinel named the primary. ${reasons}`);
  });
  await waitAtMost(STRAGGLER_MS, Promise.allSettled(asked));
  return opinions.reduce((best, one) => (one.epoch > best.epoch ? one : best));
}

/** Gives the function that asks for the primary. A slow Sentinel does not send it back to an old one. */
export function createPrimaryFinder(
  address: RedisAddress,
  sentinels: Links,
): () => Promise<Endpoint> {
  let latest: (Opinion & { heardAt: number }) | undefined;
  return async () => {
    const opinion = await askAll(address, sentinels);
    const now = performance.now();
    if (!latest || opinion.epoch >= latest.epoch || now - latest.heardAt > REMEMBER_MS)
      latest = { ...opinion, heardAt: now };
    return latest;
  };
}
