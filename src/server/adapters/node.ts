import type { IncomingMessage, ServerResponse } from 'node:http';
import { isStream, readBody, type Call, type Reply } from '../shared/index.js';
import { gzip } from './gzip.js';

/** A message's body, read only on demand. */
export function bodyStreamOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  let chunks: AsyncIterator<Uint8Array, undefined> | undefined;
  // The rest of a refused body is read and dropped, or its sender would never see the refusal.
  const drain = (): void => void incoming.resume();
  return new ReadableStream(
    {
      async pull(controller) {
        chunks ??= incoming.iterator({ destroyOnReturn: false });
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => void Promise.resolve(chunks?.return?.()).then(drain, drain),
    },
    { highWaterMark: 0 },
  );
}

export function pathOf(target: string): string {
  const end = target.indexOf('?');
  return end < 0 ? target : target.slice(0, end);
}

export function readCall(incoming: IncomingMessage, base: string): Call {
  const { method = 'GET', url = '/', rawHeaders } = incoming;
  const headers = new Map<string, string>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] as string).toLowerCase();
    const value = rawHeaders[index + 1] as string;
    const before = headers.get(name);
    const separator = name === 'cookie' ? '; ' : ', ';
    headers.set(name, before === undefined ? value : before + separator + value);
  }
  const path = pathOf(url);
  const body = method === 'GET' || method === 'HEAD' ? null : bodyStreamOf(incoming);
  if (!body) headers.delete('content-length');
  return { method, base, path, query: url.slice(path.length + 1), headers, body };
}

export async function sendReply(reply: Reply, response: ServerResponse): Promise<void> {
  const { status, headers } = reply;
  const gzipped = gzip(reply.compressible);
  if (gzipped) headers.push(['content-encoding', 'gzip']);
  const body =
    gzipped ?? (isStream(reply.body) ? await readBody(reply.body, Infinity) : reply.body) ?? '';
  if (body.length && !headers.some(([name]) => name === 'content-length')) {
    headers.push(['content-length', `${Buffer.byteLength(body)}`]);
  }
  response.writeHead(status, headers).end(body);
}
