import { refuse, withinMs, type Log, type Refused } from '../shared/index.js';
import { StoreError } from '../store/index.js';

/** A failure that says nothing about the user, and so must never look like a sign-out. */
export class Outage extends Error {
  /** The new refresh token in a reply that was otherwise of no use. */
  successor?: string;

  constructor(
    readonly status: 502 | 503 | 504,
    message: string,
    /** Whether the config is at fault, so that waiting will not help. */
    readonly isFault = false,
  ) {
    super(message);
  }
}

/** A fault in the set-up. Its message names the fix. */
export function misconfigured(message: string): Outage {
  return new Outage(502, message, true);
}

/** What a page is told of a failure. The operator is told too. */
export function explain(error: unknown, log: Log): Refused {
  if (error instanceof Outage) {
    log(error.message);
    return refuse(
      error.status,
      error.isFault ? 'server_error' : 'temporarily_unavailable',
      error.message,
    );
  }
  if (error instanceof StoreError) {
    log(error.message);
    return refuse(503, 'temporarily_unavailable', "The broker's store failed.");
  }
  // The message is not logged: it may quote a request.
  const where = (error as Error).stack?.split('\n').find((line) => line.includes(' at '));
  log(`A request failed with ${(error as Error).name} ${where?.trim() ?? ''}`);
  return refuse(500, 'server_error', 'The broker failed.');
}

/** Settles as `work` does, or fails at the deadline. The work itself goes on. */
export async function inTime<T>(work: Promise<T>, timeoutMs: number): Promise<T> {
  const finished = await withinMs(
    work.then((value) => ({ value })),
    timeoutMs,
  );
  if (!finished) throw new Outage(504, 'The provider did not answer in time.');
  return finished.value;
}
