import { failure, type Connection, type Outgoing } from './connection.js';
import { headersForCaller, toPairs } from './headers.js';

/** What the middleware reads is small: a redirect, a token reply, at most a login page. */
const MAX_REPLY_BYTES = 8 * 2 ** 20;

export interface WholeReply {
  status: number;
  headers: [string, string][];
  body: Buffer<ArrayBuffer>;
}

/** The path and query of a URL that has been parsed before. */
export function targetOf(url: string): string {
  return url.slice(url.indexOf('/', 'https://'.length));
}

/** The provider's whole reply, or a 502 or 504 in its place. */
export function collect(upstream: Connection, request: Outgoing): Promise<WholeReply> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let head: [status: number, headers: string[]];
    let deadline: NodeJS.Timeout | undefined;
    const finish = (status: number, headers: string[], body: WholeReply['body']): void => {
      clearTimeout(deadline);
      resolve({ status, headers: toPairs(headers), body });
    };

    upstream.dispatch(request, {
      onRequestStart(controller) {
        deadline ??= setTimeout(() => controller.abort(failure('TIMEOUT')), upstream.timeoutMs);
      },
      onResponseStart(controller, status, parsed) {
        head = [status, headersForCaller(controller.rawHeaders, parsed.connection)];
        // As in passThrough.
        if (status === 304) finish(...head, Buffer.alloc(0));
      },
      onResponseData(controller, chunk) {
        chunks.push(chunk);
        if ((size += chunk.length) > MAX_REPLY_BYTES) controller.abort(failure('TOO_LARGE'));
      },
      onResponseEnd: () => finish(...head, Buffer.concat(chunks)),
      onResponseError(_, error) {
        const { status, headers, text } = upstream.report(error);
        finish(status, headers, Buffer.from(text));
      },
    });
  });
}

/** `collect` for middleware: what lies behind the innermost one. */
export async function fetchWhole(upstream: Connection, request: Request): Promise<Response> {
  const { method, url, headers } = request;
  const sent = request.body && Buffer.from(await request.arrayBuffer());
  const { body, ...head } = await collect(upstream, {
    path: targetOf(url),
    method,
    headers,
    body: sent,
  });
  return new Response(body.length ? body : null, head);
}
