import { StoreError } from '../types.js';
import { waitAtMost } from '../wait.js';
import type { Endpoint, RedisAddress } from './address.js';
import type { Link } from './link.js';
import type { Links } from './links.js';

/** How long the other Sentinels have once one has answered. */
const STRAGGLER_MS = 200;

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
export async function findPrimary(
  { endpoints, primaryName }: RedisAddress,
  sentinels: Links,
): Promise<Endpoint> {
  const opinions: Opinion[] = [];
  const asked = endpoints.map(async (endpoint) =>
    opinions.push(await ask(sentinels.to(endpoint), primaryName)),
  );
  await Promise.any(asked).catch(({ errors }: AggregateError) => {
    const reasons = (errors as Error[]).map(({ message }) => message).join(' ');
    throw new StoreError(`No Sentinel named the primary. ${reasons}`);
  });
  await waitAtMost(STRAGGLER_MS, Promise.allSettled(asked));
  const { host, port } = opinions.reduce((best, one) => (one.epoch > best.epoch ? one : best));
  return { host, port };
}
