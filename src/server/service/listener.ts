import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import { Server as NetServer } from 'node:net';
import { requestIdFrom } from '../shared/index.js';
import { limitConnections } from './connections.js';
import type { Handling } from './product.js';

const HEALTH_PATH = '/silent-token/health';
const READY_PATH = '/silent-token/ready';
/** Room for a provider's cookies beside the encrypted ones. */
export const MAX_HEADER_BYTES = 64 * 1024;
/** Longer than the 60 s for which nginx and most load balancers keep an idle connection. */
const KEEP_ALIVE_MS = 65_000;
const HEADERS_TIMEOUT_MS = 10_000;
/** This is for an upload that passes through the gateway. Our own routes give a body far less. */
const REQUEST_TIMEOUT_MS = 300_000;
const TIMEOUT_CHECK_MS = 1000;
/** A request may already be on its way down a connection that looks idle. */
const DRAIN_GRACE_MS = 500;

export interface Listener {
  server: Server;
  /** Stops accepting, and lets requests under way finish for this long. */
  drain: (limitMs: number) => Promise<void>;
}

interface Hooks {
  handle: (handling: Handling) => void;
  onDone: (handling: Handling, ms: number) => void;
  isReady: () => Promise<boolean>;
}

function answerProbe(response: ServerResponse, status: string): void {
  response
    .writeHead(status === 'ok' ? 200 : 503, {
      'content-type': 'application/json',
      'cache-control': 'no-store',
    })
    .end(JSON.stringify({ status }));
}

function refuseAsBusy(handling: Handling): void {
  const [error, reason] = ['temporarily_unavailable', 'Too many requests are under way.'];
  handling.about = { outcome: error, reason, fault: 'limit' };
  handling.response
    .writeHead(503, {
      'content-type': 'application/json',
      'cache-control': 'no-store',
      'retry-after': '1',
    })
    .end(JSON.stringify({ error, error_description: reason }));
}

export function createListener({ handle, onDone, isReady }: Hooks): Listener {
  let draining = false;

  const server = createServer(
    {
      maxHeaderSize: MAX_HEADER_BYTES,
      keepAliveTimeout: KEEP_ALIVE_MS,
      headersTimeout: HEADERS_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      connectionsCheckingInterval: TIMEOUT_CHECK_MS,
    },
    (request, response) => {
      const hasRoom = admit(response);
      if (request.socket.destroyed) return;
      if (draining || !hasRoom) response.shouldKeepAlive = false;
      // A target in absolute form names a host, which is of no interest (RFC 9112 3.2.2).
      const target = (request.url = (request.url ?? '').replace(/^https?:\/\/[^/?]*\/?/i, '/'));
      if (!target.startsWith('/')) return void response.writeHead(400).end();
      if (target === HEALTH_PATH || target === READY_PATH) {
        if (draining || target === HEALTH_PATH)
          return answerProbe(response, draining ? 'draining' : 'ok');
        return void isReady().then((ready) => answerProbe(response, ready ? 'ok' : 'unavailable'));
      }

      const id = requestIdFrom(request.headers['x-request-id']);
      const handling = { request, response, id, about: undefined };
      const startedAt = performance.now();
      response.on('close', () => onDone(handling, performance.now() - startedAt));
      if (hasRoom) handle(handling);
      else refuseAsBusy(handling);
    },
  );
  const admit = limitConnections(server);

  async function drain(limitMs: number): Promise<void> {
    draining = true;
    const closed = once(server, 'close');
    // http.Server's own close() would cut idle connections with no grace.
    NetServer.prototype.close.call(server);
    const sweep = setInterval(() => server.closeIdleConnections(), DRAIN_GRACE_MS);
    const deadline = setTimeout(() => server.closeAllConnections(), limitMs);
    await closed;
    clearInterval(sweep);
    clearTimeout(deadline);
  }

  return { server, drain };
}
