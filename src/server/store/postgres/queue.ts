import { DEADLINE_MS, MAX_UNDER_WAY } from '../deadline.js';
import { StoreError } from '../types.js';

export const STATEMENTS_AT_ONCE = 3;
const MAX_BATCH_CALLS = 500;
/** Small enough to cross a slow network well within the deadline. */
const MAX_BATCH_BYTES = 512 * 1024;
/** A call that has found no place in a statement for this long belongs to a request that has given up. */
const MAX_WAIT_MS = 2 * DEADLINE_MS;

interface Call<Input, Result> {
  input: Input;
  since: number;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/**
 * Joins the calls that are waiting into one call of `run`, which gives a result for each input. So a
 * burst makes the statements larger, and not more. No call joins a statement that has begun, so no
 * result is older than its question.
 */
export function createQueue<Input, Result>(
  storeName: string,
  run: (inputs: Input[]) => Promise<Result[]>,
  bytesOf: (input: Input) => number = () => 0,
): (input: Input) => Promise<Result> {
  const waiting: Call<Input, Result>[] = [];
  const overloaded = (): StoreError =>
    new StoreError(`${storeName} has too many requests waiting.`);
  let underWay = 0;
  let isScheduled = false;

  function takeBatch(): Call<Input, Result>[] {
    let bytes = 0;
    const end = waiting.findIndex(({ input }, index) => {
      bytes += bytesOf(input);
      return index === MAX_BATCH_CALLS || (index > 0 && bytes > MAX_BATCH_BYTES);
    });
    return waiting.splice(0, end < 0 ? waiting.length : end);
  }

  async function send(batch: Call<Input, Result>[]): Promise<void> {
    underWay++;
    try {
      const results = await run(batch.map(({ input }) => input));
      batch.forEach(({ resolve }, index) => resolve(results[index] as Result));
    } catch (error) {
      // Those that wait would meet the same fault, and so hear of it only after a second deadline.
      for (const { reject } of [...batch, ...waiting.splice(0)]) reject(error);
    }
    underWay--;
    schedule();
  }

  function sendWaiting(): void {
    isScheduled = false;
    while (waiting.length && underWay < STATEMENTS_AT_ONCE) void send(takeBatch());
    const oldest = performance.now() - MAX_WAIT_MS;
    while (waiting[0] && waiting[0].since < oldest) waiting.shift()?.reject(overloaded());
  }

  function schedule(): void {
    if (isScheduled || !waiting.length || underWay === STATEMENTS_AT_ONCE) return;
    isScheduled = true;
    setImmediate(sendWaiting);
  }

  return (input) =>
    new Promise((resolve, reject) => {
      if (waiting.length >= MAX_UNDER_WAY) throw overloaded();
      waiting.push({ input, since: performance.now(), resolve, reject });
      schedule();
    });
}
