import { StoreError } from '../types.js';
import type { Endpoint } from './address.js';
import type { Links } from './links.js';

// "Redis cluster specification": key distribution, and redirection and resharding.

const SLOTS = 16_384;
const NODES_ASKED = 3;

export interface SlotRange {
  first: number;
  last: number;
  primary: Endpoint;
}

/** A node's word that another has the key. It has then done nothing, so a write can be sent on. */
export interface Redirection {
  to: Endpoint;
  /** The slot is on its way there, and the other node must be told that we know. */
  asking: boolean;
}

type SlotsReply = [number, number, [string | null, number]][];

/** CRC-16/XMODEM of the key, or of its part in braces. */
function slotOf(key: string): number {
  let crc = 0;
  for (const byte of Buffer.from(/^[^{]*\{([^}]+)\}/.exec(key)?.[1] ?? key)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % SLOTS;
}

export function primaryOf(ranges: SlotRange[], key: string): Endpoint {
  const slot = slotOf(key);
  const range = ranges.find(({ first, last }) => first <= slot && slot <= last);
  if (!range) throw new StoreError('The Redis Cluster has slots that no node serves.');
  return range.primary;
}

export function redirectionIn(error: unknown, from: Endpoint): Redirection | undefined {
  const match = error instanceof Error && /^(MOVED|ASK) \d+ (.*):(\d+)$/.exec(error.message);
  if (!match) return undefined;
  return {
    to: { host: match[2] || from.host, port: Number(match[3]) },
    asking: match[1] === 'ASK',
  };
}

/** Gives the function that asks for the slots: each time a few other nodes, of all that it knows. */
export function createSlotFinder(seeds: Endpoint[], nodes: Links): () => Promise<SlotRange[]> {
  let known = seeds;
  let turn = 0;

  async function ask(node: Endpoint): Promise<SlotRange[]> {
    const reply = (await nodes
      .to(node)
      .run(({ send }) => send(['CLUSTER', 'SLOTS']))) as SlotsReply;
    if (!reply.length) throw new StoreError(`Redis at ${node.host}:${node.port} knows no slots.`);
    return reply.map(([first, last, [host, port]]) => ({
      first,
      last,
      primary: { host: host || node.host, port },
    }));
  }

  return async () => {
    const start = turn++ % known.length;
    const inTurn = [...known.slice(start), ...known.slice(0, start)];
    const asked = known === seeds ? seeds : inTurn.slice(0, NODES_ASKED);
    const ranges = await Promise.any(asked.map(ask)).catch(({ errors }: AggregateError) => {
      const reasons = (errors as Error[]).map(({ message }) => message).join(' ');
      throw new StoreError(`No node of the Redis Cluster named the primaries. ${reasons}`);
    });
    const all = [...seeds, ...ranges.map(({ primary }) => primary)];
    known = [...new Map(all.map((node) => [`${node.host} ${node.port}`, node])).values()];
    return ranges;
  };
}
