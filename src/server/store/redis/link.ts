import type { createClient } from '@redis/client';
import { createDeadline } from '../deadline.js';
import { StoreError } from '../types.js';
import { pauseAfterFailure } from '../wait.js';
import type { Endpoint, Login } from './address.js';
import { connect, type Connection } from './connection.js';
import { reasonFor } from './reason.js';

/** Commands to a Redis that may come and go. Each is answered or rejected promptly. */
export interface Link {
  /** `isCallerLate` is for a caller whose own deadline began earlier. */
  run: <T>(
    work: (connection: Connection) => Promise<T>,
    isCallerLate?: () => boolean,
  ) => Promise<T>;
  /** Ends it at once. */
  close: () => void;
}

interface Server {
  /** What messages call it. */
  kind: string;
  endpoint: Endpoint;
  login: Login;
  /** What its user must be allowed. */
  rights: string;
}

/** Connects now, and again whenever a command finds no connection. Logs each outage once. */
export function createLink(
  create: typeof createClient,
  { kind, endpoint, login, rights }: Server,
  log: (message: string) => void,
): Link {
  const name = `${kind} at ${endpoint.host}:${endpoint.port}`;
  const failure = (cause: unknown): StoreError =>
    new StoreError(`${name} failed: ${reasonFor(cause, rights)}.`);
  let connection: Connection | undefined;
  let outage: StoreError | undefined;
  let pause: Promise<void> | undefined;
  let closed = false;
  /** The connection that has last become ready. */
  let established: Connection | undefined;
  let underWay = 0;

  function drop(failed: Connection, cause: unknown): void {
    if (failed !== connection) return;
    connection = undefined;
    failed.destroy();
    // Redis and proxies close idle connections. If Redis is down, the next command finds that out.
    if (failed === established && !underWay) return;
    pause = pauseAfterFailure();
    const isNews = !outage;
    outage = failure(cause);
    if (isNews) log(outage.message);
  }

  function open(): Connection {
    const opened = connect(create, endpoint, login, (cause) => drop(opened, cause));
    opened.ready.then(
      () => (established = opened),
      () => {},
    );
    return opened;
  }

  async function whenReady(): Promise<Connection> {
    await pause;
    if (closed) throw new StoreError('The store is closed.');
    const opening = (connection ??= open());
    await opening.ready.catch((cause: unknown) => {
      throw outage ?? failure(cause);
    });
    return opening;
  }

  // Replies come in order, so one that is late holds up all the others: start afresh.
  const inTime = createDeadline(name, {
    onLate() {
      if (connection?.isReady()) drop(connection, { code: 'ETIMEDOUT' });
    },
  });

  async function exchange<T>(
    work: (connection: Connection) => Promise<T>,
    isLate: () => boolean,
  ): Promise<T> {
    const used = connection?.isReady() ? connection : await whenReady();
    if (isLate()) throw failure({ code: 'ETIMEDOUT' });
    underWay++;
    try {
      const reply = await work(used);
      if (outage) log(`${name} answers again.`);
      outage = undefined;
      return reply;
    } catch (cause) {
      if (cause instanceof StoreError) throw cause;
      // After a failover, only a new connection finds the new primary.
      if (cause instanceof Error && cause.message.includes('READONLY')) drop(used, cause);
      throw used === connection ? failure(cause) : (outage ?? failure(cause));
    } finally {
      underWay--;
    }
  }

  connection = open();
  return {
    run: (work, isCallerLate) =>
      inTime((isLate) => exchange(work, () => isLate() || !!isCallerLate?.())),
    close() {
      closed = true;
      const last = connection;
      connection = undefined;
      last?.destroy();
    },
  };
}
