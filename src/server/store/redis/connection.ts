import { isIP } from 'node:net';
import type { createClient } from '@redis/client';
import type { RedisAddress } from './address.js';

/** One connection, which is never mended: after a failure the store makes another. */
export interface Connection {
  ready: Promise<unknown>;
  isReady: () => boolean;
  send: (command: string[]) => Promise<unknown>;
  /** Ends it at once, and rejects whatever waits on it. */
  destroy: () => void;
}

/** Longer than a request waits, so that a distant server's handshake can still end. */
const CONNECT_TIMEOUT_MS = 5000;

/** Begins to connect. `onFailure` hears of a connection that fails or is lost, maybe more than once. */
export function connect(
  create: typeof createClient,
  { host, port, tls, ...login }: RedisAddress,
  onFailure: (error: unknown) => void,
): Connection {
  const abort = new AbortController();
  const socket = { host, port, signal: abort.signal, reconnectStrategy: false as const };
  const client = create({
    ...login,
    RESP: 2,
    socket: tls ? { ...socket, tls, servername: isIP(host) ? undefined : host } : socket,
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
    destroy() {
      if (client.isOpen) client.destroy();
      // The client does not know of a socket that is still connecting.
      abort.abort();
    },
  };
}
