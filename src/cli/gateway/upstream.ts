import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { PassThrough } from 'node:stream';
import type { Logger } from 'pino';
import { Pool, type Dispatcher } from 'undici';
import type { GatewayConfig } from './config.js';
import { headersForCaller } from './headers.js';

/** What the middleware reads is small: a redirect, a token reply, at most a login page. */
const MAX_BUFFERED_BYTES = 8 * 2 ** 20;
const MAX_CONNECT_MS = 5000;

/** The only way out of the gateway. It connects to `upstream`, whatever a request says. */
export interface Upstream {
  /** Streams a request there, and its reply back. */
  pipe: (request: IncomingMessage, response: ServerResponse) => void;
  /** For the middleware: the whole reply, or a 502 or 504 in its place. */
  fetch: (request: Request) => Promise<Response>;
  close: () => Promise<void>;
}

const FAILURE_HEADERS = { 'content-type': 'application/json', 'cache-control': 'no-store' };

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export function createUpstream(
  config: GatewayConfig,
  maxHeaderSize: number,
  log: Logger,
): Upstream {
  const { upstreamTimeoutMs } = config;
  const { origin, hostname } = new URL(config.upstream);
  const pool = new Pool(origin, {
    maxHeaderSize,
    headersTimeout: upstreamTimeoutMs,
    bodyTimeout: upstreamTimeoutMs,
    connectTimeout: Math.min(MAX_CONNECT_MS, upstreamTimeoutMs),
    // Below the 2 s after which some servers close an idle connection without notice.
    keepAliveTimeout: 1500,
  });
  // Else the certificate would be checked against the Host header, which is the public name.
  const servername = isIP(hostname.replace(/^\[|]$/g, '')) ? undefined : hostname;

  function describe({ code, name }: NodeJS.ErrnoException): [status: number, body: string] {
    // The message is not logged: it may quote the request.
    log.warn({ reason: code ?? name }, 'upstream failed');
    const late = /TIME(D_?)?OUT/.test(code ?? '');
    const body = JSON.stringify({
      error: 'temporarily_unavailable',
      error_description: `The provider ${late ? 'did not answer in time' : 'could not be reached'}.`,
    });
    return [late ? 504 : 502, body];
  }

  const pipe: Upstream['pipe'] = (request, response) => {
    const { url: path = '/', method = 'GET', rawHeaders, headers } = request;
    const hasBody = headers['transfer-encoding'] ?? Number(headers['content-length']);
    // Behind a stream of its own: a failure destroys the body, and the caller is owed a 502.
    const body = hasBody
      ? request.pipe(new PassThrough()).on('error', () => request.resume())
      : null;
    let control: Dispatcher.DispatchController | undefined;
    let writeHead: (() => void) | undefined;
    const begin = (): void => {
      writeHead?.();
      writeHead = undefined;
    };
    response.on('close', () => {
      if (!response.writableEnded) control?.abort(failure('CALLER_LEFT'));
    });

    pool.dispatch(
      { path, method, headers: rawHeaders, body, servername } as Dispatcher.DispatchOptions,
      {
        onRequestStart(controller) {
          control = controller;
          if (response.destroyed) controller.abort(failure('CALLER_LEFT'));
        },
        onResponseStart(controller, status, parsed, statusText) {
          if (status < 200) return;
          const replyHeaders = headersForCaller(controller.rawHeaders, parsed.connection);
          // Held back until the body begins, so that a reset before then is still a clean 502.
          const reason = /^[ -~]+$/.test(statusText ?? '') ? statusText : STATUS_CODES[status];
          writeHead = () => response.writeHead(status, reason, replyHeaders);
          // It has no body, but undici fails on the Content-Length that it may have (RFC 9110 8.6).
          if (status === 304) this.onResponseEnd?.(controller, {});
          if (parsed['content-type']?.includes('text/event-stream')) {
            begin();
            response.flushHeaders();
          }
        },
        onResponseData(controller, chunk) {
          begin();
          if (response.write(chunk)) return;
          controller.pause();
          response.once('drain', () => controller.resume());
        },
        onResponseEnd() {
          begin();
          response.end();
        },
        onResponseError(_, error) {
          if (response.destroyed || response.writableEnded) return;
          const [status, text] = describe(error);
          // Once begun, only a broken connection can tell the caller that the reply is not whole.
          if (response.headersSent) response.destroy();
          else {
            const replyHeaders = { ...FAILURE_HEADERS, 'content-length': text.length };
            response.writeHead(status, STATUS_CODES[status], replyHeaders).end(text);
          }
        },
      },
    );
  };

  const fetch: Upstream['fetch'] = async (request) => {
    const { method, url } = request;
    const path = url.slice(url.indexOf('/', 'https://'.length));
    const headers = [...request.headers].flat();
    const body = request.body && Buffer.from(await request.arrayBuffer());
    try {
      return await collect({
        path,
        method,
        headers,
        body,
        servername,
      } as Dispatcher.DispatchOptions);
    } catch (error) {
      const [status, text] = describe(error as Error);
      return new Response(text, { status, headers: FAILURE_HEADERS });
    }
  };

  function collect(options: Dispatcher.DispatchOptions): Promise<Response> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let size = 0;
      let head: ResponseInit & { raw: string[] };
      let deadline: NodeJS.Timeout | undefined;
      pool.dispatch(options, {
        onRequestStart(controller) {
          deadline ??= setTimeout(() => controller.abort(failure('TIMEOUT')), upstreamTimeoutMs);
        },
        onResponseStart(controller, status, parsed) {
          head = { status, raw: headersForCaller(controller.rawHeaders, parsed.connection) };
          if (status === 304) this.onResponseEnd?.(controller, {});
        },
        onResponseData(controller, chunk) {
          chunks.push(chunk);
          if ((size += chunk.length) > MAX_BUFFERED_BYTES) controller.abort(failure('TOO_LARGE'));
        },
        onResponseEnd() {
          clearTimeout(deadline);
          const response = new Response(size ? Buffer.concat(chunks) : null, head);
          for (let index = 0; index < head.raw.length; index += 2) {
            response.headers.append(head.raw[index] as string, head.raw[index + 1] as string);
          }
          resolve(response);
        },
        onResponseError(_, error) {
          clearTimeout(deadline);
          reject(error);
        },
      });
    });
  }

  return { pipe, fetch, close: () => pool.destroy() };
}
