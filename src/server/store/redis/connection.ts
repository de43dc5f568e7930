import { isIP } from 'node:net';
import type { createClient } from '@redis/client';
import { batched } from '../batch.js';
import { CONNECT_TIMEOUT_MS } from '../deadline.js';
import type { Endpoint, Login } from './address.js';

/** One connection, which is never mended: after a failure the store makes another. */
export interface Connection {
  ready: Promise<unknown>;
  isReady: () => boolean;
  send: (command: string[]) => Promise<unknown>;
  /** Waits for so many replicas to have this connection's writes so far. Gives whether they do. */
  isReplicated: (replicas: number) => Promise<boolean>;
  /** Ends it at once, and rejects whatever waits on it. */
  destroy: () => void;
}

/** Within the store's deadline, so that the error can say what is wrong. */
const REPLICATION_TIMEOUT_MS = 1000;

/** Begins to connect. `onFailure` hears of a connection that fails or is lost, maybe more than once. */
export function connect(
  create: typeof createClient,
  { host, port }: Endpoint,
  { tls, verifyCertificate, ...login }: Login,
  onFailure: (error: unknown) => void,
): Connection {
  const abort = new AbortController();
  const socket = { host, port, signal: abort.signal, reconnectStrategy: false as const };
  const secure = {
    servername: isIP(host) ? undefined : host,
    // Otherwise it is left to Node's default, which an operator may have changed.
    ...(!verifyCertificate && { rejectUnauthorized: false }),
  };
  const client = create({
    ...login,
    RESP: 2,
    socket: tls ? { ...socket, tls, ...secure } : socket,
    disableOfflineQueue: true,
    // The store has its own deadline, which also covers the wait for a connection.
    commandOptions: { timeout: undefined },
  });
  client.on('error', onFailure);

  const timer = setTimeout(() => onFailure({ code: 'ETIMEDOUT' }), CONNECT_TIMEOUT_MS).unref();
  const ready = client.connect().finally(() => clearTimeout(timer));
  ready.catch(onFailure);

  return {
    ready,
    isReady: () => client.isReady,
    send: (command) => client.sendCommand(command),
    isReplicated: batched(async (wanted: number[]) => {
      const wait = ['WAIT', `${Math.max(...wanted)}`, `${REPLICATION_TIMEOUT_MS}`];
      const have = Number(await client.sendCommand(wait));
      return wanted.map((replicas) => have >= replicas);
    }),
    destroy() {
      if (client.isOpen) client.destroy();
      // The client does not know of a socket that is still connecting.
      abort.abort();
    },
  };
}
