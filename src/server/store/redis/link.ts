import type { createClient } from '@redis/client';
import { createDeadline } from '../deadline.js';
import { StoreError } from '../types.js';
import type { RedisAddress } from './address.js';
import { connect, type Connection } from './connection.js';
import { reasonFor } from './reason.js';

/** Commands to a Redis that may come and go. Each is answered or rejected promptly. */
export interface Link {
  send: (command: string[]) => Promise<unknown>;
  /** Lets the commands under way end first. */
  close: () => Promise<void>;
}

const RECONNECT_PAUSE_MS = 100;

/** Connects now, and again whenever a command finds no connection. Logs each outage once. */
export function createLink(
  create: typeof createClient,
  address: RedisAddress,
  log: (message: string) => void,
): Link {
  const name = `Redis at ${address.host}:${address.port}`;
  const failure = (cause: unknown): StoreError =>
    new StoreError(`${name} failed: ${reasonFor(cause)}.`);
  let connection: Connection | undefined;
  let outage: StoreError | undefined;
  let pause: Promise<void> | undefined;
  let closing: Promise<void> | undefined;

  function drop(failed: Connection, cause: unknown): void {
    if (failed !== connection) return;
    connection = undefined;
    failed.destroy();
    pause = new Promise((resolve) => setTimeout(resolve, RECONNECT_PAUSE_MS));
    const isNews = !outage;
    outage = failure(cause);
    if (isNews) log(outage.message);
  }

  function open(): Connection {
    const opened = connect(create, address, (cause) => drop(opened, cause));
    return opened;
  }

  async function whenReady(): Promise<Connection> {
    await pause;
    if (closing) throw new StoreError('The store is closed.');
    const opening = (connection ??= open());
    await opening.ready.catch((cause: unknown) => {
      throw outage ?? failure(cause);
    });
    return opening;
  }

  // Replies come in order, so one that is late holds up all the others: start afresh.
  const inTime = createDeadline(name, () => {
    if (connection?.isReady()) drop(connection, { code: 'ETIMEDOUT' });
  });

  async function exchange(command: string[], isLate: () => boolean): Promise<unknown> {
    const used = connection?.isReady() ? connection : await whenReady();
    if (isLate()) return undefined;
    try {
      const reply = await used.send(command);
      if (outage) log(`${name} answers again.`);
      outage = undefined;
      return reply;
    } catch (cause) {
      // After a failover, only a new connection finds the new primary.
      if (cause instanceof Error && cause.message.includes('READONLY')) drop(used, cause);
      throw used === connection ? failure(cause) : (outage ?? failure(cause));
    }
  }

  async function close(): Promise<void> {
    const last = connection;
    connection = undefined;
    // Its reply comes after all the others.
    if (last?.isReady()) await inTime(() => last.send(['PING'])).catch(() => {});
    last?.destroy();
  }

  connection = open();
  return {
    send: (command) => inTime((isLate) => exchange(command, isLate)),
    close: () => (closing ??= close()),
  };
}
