import type { Database } from './database.js';
import { createQueue } from './queue.js';

/** One compare-and-swap, in the text of the table's columns. */
export interface Swap {
  key: string;
  expected?: string;
  next?: string;
  lifeMs: number;
}

/** `overtaken` means that an earlier swap of the same statement found the value that both expected. */
type Outcome = 'swapped' | 'refused' | 'overtaken';

const COLUMNS = ['key', 'expected', 'next', 'lifeMs'] as const;

const bytesOf = ({ expected = '', next = '' }: Swap): number => expected.length + next.length;

/** Gives the function that makes a swap by this statement, together with the others that are waiting. */
export function createSwapper(
  database: Database,
  storeName: string,
  statement: string,
): (swap: Swap) => Promise<boolean> {
  async function swapAll(swaps: Swap[]): Promise<Outcome[]> {
    // A statement can change a row only once, so of the swaps that expect the same, only the first goes.
    const sent: Swap[] = [];
    const firsts = swaps.map((swap) => {
      const rival = sent.find(
        ({ key, expected }) => key === swap.key && expected === swap.expected,
      );
      if (!rival) sent.push(swap);
      return rival ?? swap;
    });
    const columns = COLUMNS.map((column) => sent.map((swap) => swap[column]));
    const rows = await database.write<{ position: number }>(statement, columns);
    const swapped = new Set(rows.map(({ position }) => sent[position - 1]));
    return firsts.map((first, index) => {
      if (!swapped.has(first)) return 'refused';
      return first === swaps[index] ? 'swapped' : 'overtaken';
    });
  }

  const enqueue = createQueue(storeName, swapAll, bytesOf);
  return async (swap) => {
    for (;;) {
      // The earlier swap may have left the value as it was, so one that is overtaken must ask again.
      const outcome = await enqueue(swap);
      if (outcome !== 'overtaken') return outcome === 'swapped';
    }
  };
}
