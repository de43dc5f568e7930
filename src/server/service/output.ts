import { constants, openSync, writeSync } from 'node:fs';

const BATCH_LENGTH = 8192;
const FLUSH_MS = 100;
/** How much waits in memory for an output that takes nothing: some two thousand lines. */
const MAX_WAITING_BYTES = 512 * 1024;
/** How long an exit waits for a slow reader. */
const EXIT_WAIT_MS = 3000;
const EXIT_POLL_MS = 10;

let droppedInAll = 0;

/** How many lines this process has dropped. */
export function countDroppedLines(): number {
  return droppedInAll;
}

/** Standard output, such that a write fails with EAGAIN where it would wait for the reader. */
function openNonBlocking(): number {
  // Node makes a pipe or a socket non-blocking when it sets this stream up, but not a terminal.
  const { isTTY, fd } = process.stdout;
  if (!isTTY) return fd;
  try {
    return openSync('/dev/stdout', constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    return fd;
  }
}

/**
 * Writes lines to standard output in batches: ten times a second at least, and at exit. pino's own
 * destination will not do: it retries a full pipe in a loop, or else in a thread that holds up the exit.
 * @param onFlowing is told how many lines were dropped, once all that waited has been written.
 */
export function openOutput(onFlowing: (dropped: number) => void): {
  write: (line: string) => void;
} {
  const descriptor = openNonBlocking();
  let batch = '';
  const waiting: Buffer[] = [];
  let waitingBytes = 0;
  let unreported = 0;

  /** Writes what the output will take. Gives the error's code if that is not all. */
  function flush(): string | undefined {
    if (batch) {
      const bytes = Buffer.from(batch);
      waiting.push(bytes);
      waitingBytes += bytes.length;
      batch = '';
    }
    try {
      for (let first; (first = waiting[0]);) {
        const written = writeSync(descriptor, first);
        waitingBytes -= written;
        if (written < first.length) waiting[0] = first.subarray(written);
        else waiting.shift();
      }
    } catch (error) {
      return (error as NodeJS.ErrnoException).code;
    }
    if (!unreported) return;
    const dropped = unreported;
    unreported = 0;
    onFlowing(dropped);
    return flush();
  }

  setInterval(flush, FLUSH_MS).unref();
  process.once('exit', () => {
    const giveUpAt = performance.now() + EXIT_WAIT_MS;
    // No timer fires any more, so this sleeps.
    const never = new Int32Array(new SharedArrayBuffer(4));
    while (flush() === 'EAGAIN' && performance.now() < giveUpAt)
      Atomics.wait(never, 0, 0, EXIT_POLL_MS);
  });

  return {
    write(line) {
      if (waitingBytes >= MAX_WAITING_BYTES) {
        unreported++;
        droppedInAll++;
      } else if ((batch += line).length >= BATCH_LENGTH) {
        flush();
      }
    },
  };
}
