import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { getHeapStatistics } from 'node:v8';

const HEAP_BYTES = getHeapStatistics().heap_size_limit;
/** Each may hold 64 KiB of headers that have not ended yet. */
const MAX_CONNECTIONS = Math.min(10_000, Math.floor(HEAP_BYTES / (64 * 1024)));
/** The memory for all the requests that are under way. */
const MAX_REQUEST_BYTES = HEAP_BYTES / 4;
/** Browsers and proxies send one at a time. A single packet could otherwise start a thousand. */
const MAX_PIPELINED = 32;
/** No request or reply of our own routes is this long, so it is an upload or a download that passes through. */
const TRANSFER_BYTES = 256 * 1024;
/** How long a caller may neither send nor take a byte, in the middle of a request or of its reply. */
const STALL_MS = 60_000;
/** How long the rest of a body is read after its reply, so that its sender gets to see that reply. */
const LINGER_MS = 5000;

interface Connection {
  socket: Socket;
  /** The requests under way, by their replies, each with the memory that it takes. */
  requests: Map<ServerResponse, number>;
  /** The bytes that had gone either way when its last request began or ended. */
  trafficBefore: number;
}

/** An estimate. The headers are kept in several forms, and each has an object around it. */
function memoryFor({ url = '', rawHeaders }: IncomingMessage): number {
  return rawHeaders.reduce((sum, text) => sum + 2 * text.length + 64, 16 * 1024 + 2 * url.length);
}

const trafficOf = (socket: Socket): number => socket.bytesRead + socket.bytesWritten;

/** Whether the next move is the caller's: to send a request or the rest of one, or to take a reply. */
function waitsForCaller({ requests }: Connection): boolean {
  const [first] = requests.keys();
  return !first || !first.req.complete || first.writableEnded || first.writableNeedDrain;
}

/**
 * Bounds a server's connections by number, memory and time. At a limit it ends the connection that has
 * kept it waiting longest, so that callers who never finish cannot shut the others out. The result
 * counts a request in, and gives `false` if there is no room for it.
 */
export function limitConnections(server: Server): (response: ServerResponse) => boolean {
  // They are in the order in which their last request began or ended.
  const connections = new Map<Socket, Connection>();
  let requestBytes = 0;

  function moveToEnd(connection: Connection): void {
    const { socket } = connection;
    connection.trafficBefore = trafficOf(socket);
    connections.delete(socket);
    connections.set(socket, connection);
  }

  function end({ socket, requests }: Connection): void {
    for (const bytes of requests.values()) requestBytes -= bytes;
    requests.clear();
    connections.delete(socket);
    socket.destroy();
  }

  /** Gives whether there was one to end. A long transfer is ended only if there is no other. */
  function endSlowest({ mustFreeRequests }: { mustFreeRequests: boolean }): boolean {
    let transfer: Connection | undefined;
    for (const connection of connections.values()) {
      const { socket, requests, trafficBefore } = connection;
      if ((mustFreeRequests && !requests.size) || !waitsForCaller(connection)) continue;
      if (requests.size === 1 && trafficOf(socket) - trafficBefore > TRANSFER_BYTES) {
        transfer ??= connection;
        continue;
      }
      end(connection);
      return true;
    }
    if (transfer) end(transfer);
    return !!transfer;
  }

  function finish(connection: Connection, response: ServerResponse): void {
    const forget = (): void => {
      requestBytes -= connection.requests.get(response) ?? 0;
      if (connection.requests.delete(response)) moveToEnd(connection);
    };
    if (response.req.complete || connection.socket.destroyed) return forget();
    const timer = setTimeout(() => end(connection), LINGER_MS).unref();
    // A timer that ran on would keep the request in memory after its connection has gone.
    const stop = (): void => {
      clearTimeout(timer);
      connection.socket.off('close', stop);
      forget();
    };
    response.req.once('end', stop).resume();
    connection.socket.once('close', stop);
  }

  server.on('connection', (socket: Socket) => {
    if (connections.size >= MAX_CONNECTIONS && !endSlowest({ mustFreeRequests: false }))
      return void socket.destroy();
    const connection: Connection = { socket, requests: new Map(), trafficBefore: 0 };
    connections.set(socket, connection);
    socket.on('close', () => end(connection));
  });

  // Node also reports here that an idle connection's time is up.
  server.setTimeout(STALL_MS, (socket: Socket) => {
    const connection = connections.get(socket);
    if (connection && waitsForCaller(connection)) end(connection);
  });

  return (response) => {
    const connection = connections.get(response.req.socket);
    if (connection?.requests.size === MAX_PIPELINED) end(connection);
    if (!connection || connection.socket.destroyed) return false;
    const bytes = memoryFor(response.req);
    while (requestBytes + bytes > MAX_REQUEST_BYTES) {
      if (!endSlowest({ mustFreeRequests: true }) || connection.socket.destroyed) return false;
    }
    requestBytes += bytes;
    connection.requests.set(response, bytes);
    moveToEnd(connection);
    response.on('close', () => finish(connection, response));
    return true;
  };
}
