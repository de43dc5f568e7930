import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { bodyStreamOf } from '../../adapters/index.js';
import { toHeaders } from './convert.js';

const MAX_HEADER_BYTES = 64 * 1024;

/** What the provider may ask of the caller's socket. */
const SOCKET_FACTS = [
  'encrypted',
  'authorized',
  'remoteAddress',
  'remoteFamily',
  'remotePort',
  'localAddress',
  'localPort',
  'address',
  'getPeerCertificate',
  'getPeerX509Certificate',
];

/** What it may tune, and which means nothing in memory. */
const SOCKET_TUNING = ['setTimeout', 'setNoDelay', 'setKeepAlive', 'ref', 'unref'];

function imitate(socket: Socket, imitation: Duplex): void {
  for (const name of SOCKET_FACTS.filter((fact) => fact in socket)) {
    const fact: unknown = Reflect.get(socket, name);
    Reflect.set(imitation, name, typeof fact === 'function' ? fact.bind(socket) : fact);
  }
  for (const name of SOCKET_TUNING) Reflect.set(imitation, name, () => imitation);
}

/**
 * Sends a request through the server that received `outer`, over a connection in memory.
 *
 * Node's `next()` works once, and only for the request as it came. The middleware needs the
 * provider's reply to a changed request, and for the hand-off sometimes to two. This way the
 * provider gets a real request and a real response each time, and nothing is patched.
 */
export async function redispatch(
  outer: IncomingMessage,
  request: Request,
  onArrival: (inner: IncomingMessage) => void,
): Promise<Response> {
  // Not imported, so that the other middleware still loads where there is no Node.
  const http = process.getBuiltinModule('node:http');
  const { Duplex, PassThrough } = process.getBuiltinModule('node:stream');

  const [up, down] = [new PassThrough(), new PassThrough()];
  const near = Duplex.from({ readable: down, writable: up }).on('error', () => {});
  const far = Duplex.from({ readable: up, writable: down }).on('error', () => {});
  const socket = outer.socket as Socket & { server: Server };
  imitate(socket, far);

  http
    .createServer({ maxHeaderSize: MAX_HEADER_BYTES }, (inner, response) => {
      Object.assign(far, { server: socket.server });
      onArrival(inner);
      socket.server.emit('request', inner, response);
    })
    .emit('connection', far);

  const { host, pathname, search } = new URL(request.url);
  const headers: Record<string, string> = {
    ...Object.fromEntries(request.headers),
    host: outer.headers.host ?? host,
    connection: 'close',
  };
  for (const name of ['content-length', 'transfer-encoding', 'expect']) delete headers[name];
  const body = request.body && Buffer.from(await request.arrayBuffer());
  if (body) headers['content-length'] = String(body.length);

  const hangUp = (): void => void near.destroy();
  socket.once('close', hangUp);
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    const options = {
      method: request.method,
      path: pathname + search,
      headers,
      maxHeaderSize: MAX_HEADER_BYTES,
    };
    http
      .request({ ...options, createConnection: (): Duplex => near }, resolve)
      .on('error', reject)
      .on('close', () => socket.off('close', hangUp))
      .end(body ?? undefined);
  });

  const replyHeaders = toHeaders(reply.rawHeaders);
  for (const name of ['connection', 'keep-alive', 'transfer-encoding']) replyHeaders.delete(name);
  const status = reply.statusCode ?? 502;
  const empty = [204, 205, 304].includes(status);
  if (empty) reply.resume();
  return new Response(empty ? null : bodyStreamOf(reply), {
    status,
    statusText: reply.statusMessage,
    headers: replyHeaders,
  });
}
