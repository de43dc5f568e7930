import type { IncomingMessage, ServerResponse } from 'node:http';
import { bodyStreamOf, compressibleParts, gzip, headersOf } from '../../adapters/index.js';
import { isFields, parseUrl } from '../../../protocol/index.js';

/** What Express and Connect add to a request. */
type Incoming = IncomingMessage & { originalUrl?: string; body?: unknown };

export function toHeaders(rawHeaders: string[], headers = new Headers()): Headers {
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    // HTTP/2's pseudo-headers are not headers.
    if (name[0] !== ':') headers.append(name, rawHeaders[index + 1] as string);
  }
  return headers;
}

/** A web request whose body is read only on demand; `undefined` where `Request` cannot be it. */
export function toRequest(incoming: Incoming): Request | undefined {
  const { method = 'GET', headers, socket } = incoming;
  const scheme = 'encrypted' in socket ? 'https' : 'http';
  const origin =
    parseUrl(`${scheme}://${headers.host ?? 'localhost'}`)?.origin ?? 'http://localhost';
  const target = incoming.originalUrl ?? incoming.url ?? '/';
  const hasBody = method !== 'GET' && method !== 'HEAD';
  try {
    // Joined, not resolved, so that a target such as //other.example stays a path.
    const request = new Request(target.startsWith('/') ? origin + target : target, {
      method,
      redirect: 'manual',
      ...(hasBody && { body: bodyOf(incoming), duplex: 'half' }),
    });
    toHeaders(incoming.rawHeaders, request.headers);
    // Node joins several Cookie headers with a semicolon, as they must be.
    if (headers.cookie) request.headers.set('cookie', headers.cookie);
    return request;
  } catch {
    return;
  }
}

function bodyOf(incoming: Incoming): BodyInit {
  if (!incoming.readableEnded) return bodyStreamOf(incoming);

  // A body parser that is mounted earlier has read it.
  const { body } = incoming;
  if (typeof body === 'string' || body instanceof Uint8Array) return body as BodyInit;
  if (!isFields(body) || /json/i.test(incoming.headers['content-type'] ?? '')) {
    return JSON.stringify(body) ?? '';
  }
  return new URLSearchParams(
    Object.entries(body).flatMap(([name, value]) =>
      [value].flat().map((item) => [name, String(item)]),
    ),
  ).toString();
}

export async function sendResponse(response: Response, outgoing: ServerResponse): Promise<void> {
  // CORS headers from middleware that is mounted earlier must not widen ours.
  if (/\borigin\b/i.test(response.headers.get('vary') ?? '')) {
    for (const name of outgoing.getHeaderNames()) {
      if (name.startsWith('access-control-')) outgoing.removeHeader(name);
    }
  }
  outgoing.statusCode = response.status;
  if (response.statusText) outgoing.statusMessage = response.statusText;
  for (const [name, value] of headersOf(response)) {
    if (name === 'set-cookie') outgoing.appendHeader(name, value);
    else outgoing.setHeader(name, value);
  }

  const gzipped = gzip(compressibleParts.get(response));
  if (gzipped) return void outgoing.setHeader('content-encoding', 'gzip').end(gzipped);

  const reader = response.body?.getReader();
  if (reader) {
    outgoing.once('close', () => {
      if (!outgoing.writableEnded) reader.cancel().catch(() => {});
    });
    for (let chunk; !outgoing.destroyed && (chunk = (await reader.read()).value);) {
      if (!outgoing.write(chunk)) await drained(outgoing);
    }
  }
  outgoing.end();
}

function drained(outgoing: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      outgoing.off('drain', done).off('close', done);
      resolve();
    };
    outgoing.on('drain', done).on('close', done);
  });
}
