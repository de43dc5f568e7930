import { Agent as HttpAgent, request as httpRequest } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { Pool, type Dispatcher } from 'undici';
import { MAX_HEADER_BYTES } from '../service/index.js';
import type { GatewayConfig } from './config.js';

const MAX_CONNECT_MS = 5000;
/** Below the 2 s after which some servers close an idle connection without notice. */
const KEEP_ALIVE_MS = 1500;

/** What is sent upstream. It has no place for a host, so nothing can name another one. */
export interface Outgoing {
  method: string;
  path: string;
  /** Names and values in turn. */
  headers: string[];
  body: string | Uint8Array | Readable | null;
}

export interface Control {
  abort: (reason: Error) => void;
  pause: () => void;
  resume: () => void;
}

/** Hears one reply. `onEnd` or `onError` comes last. */
export interface Listener {
  onStart: (control: Control) => void;
  /** The headers are names and values in turn, in Latin-1, which keeps every byte as it is. */
  onHead: (status: number, statusText: string, headers: string[]) => void;
  onData: (chunk: Buffer) => void;
  onEnd: () => void;
  onError: (error: Error) => void;
}

export type Transport = (request: Outgoing, listener: Listener) => void;

/** A reason of our own to abort a request. */
export function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

function hostOf(url: string): string {
  return new URL(url).hostname.replace(/^\[|]$/g, '');
}

/** An upstream that is given by address may have a certificate for that, or for the public name. */
function tlsOptions({ upstream, publicUrl }: GatewayConfig): ConnectionOptions {
  const host = hostOf(upstream);
  if (!isIP(host)) return { servername: host };
  const name = hostOf(publicUrl);
  return {
    servername: isIP(name) ? '' : name,
    checkServerIdentity: (_, certificate) =>
      checkServerIdentity(host, certificate) && checkServerIdentity(name, certificate),
  };
}

/** undici, which is the quicker. It fails on a `100 Continue` that it did not ask for. */
export function quickTransport(config: GatewayConfig): Transport {
  const { upstream, upstreamTimeoutMs: timeoutMs } = config;
  const tls = tlsOptions(config);
  const pool = new Pool(new URL(upstream).origin, {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: timeoutMs,
    bodyTimeout: timeoutMs,
    connect: { ...tls, timeout: Math.min(MAX_CONNECT_MS, timeoutMs) },
    keepAliveTimeout: KEEP_ALIVE_MS,
    keepAliveMaxTimeout: 60_000,
  });
  // Else the certificate would be checked against the Host header, which is the public name.
  const servername = tls.servername || undefined;
  return (request, listener) =>
    void pool.dispatch({ servername, ...request } as Dispatcher.DispatchOptions, {
      onRequestStart: listener.onStart,
      onResponseStart({ rawHeaders }, status, _, statusText = '') {
        if (status >= 200)
          listener.onHead(
            status,
            statusText,
            (rawHeaders as Buffer[]).map((item) => item.toString('latin1')),
          );
      },
      onResponseData: (_, chunk) => listener.onData(chunk),
      onResponseEnd: listener.onEnd,
      onResponseError: (_, error) => listener.onError(error),
    });
}

/** node:http, which takes any interim reply. With `fresh`, each request has a connection of its own. */
export function lenientTransport(config: GatewayConfig, fresh: boolean): Transport {
  const { protocol, port } = new URL(config.upstream);
  const [Agent, send] =
    protocol === 'https:' ? [HttpsAgent, httpsRequest] : [HttpAgent, httpRequest];
  const agent = new Agent({ ...tlsOptions(config), keepAlive: !fresh, timeout: KEEP_ALIVE_MS });
  const target = {
    agent,
    host: hostOf(config.upstream),
    port,
    maxHeaderSize: MAX_HEADER_BYTES,
    timeout: config.upstreamTimeoutMs,
  };

  return ({ body, headers, ...line }, listener) => {
    let over = false;
    const end = (error?: Error): void => {
      if (over) return;
      over = true;
      if (error) listener.onError(error);
      else listener.onEnd();
    };
    const whole = typeof body === 'string' || body instanceof Uint8Array;
    const hasLength = headers.some(
      (text, index) => index % 2 === 0 && /^content-length$/i.test(text),
    );
    const framing = whole
      ? ['Content-Length', `${Buffer.byteLength(body)}`]
      : ['Transfer-Encoding', 'chunked'];
    const bodiless = /^(GET|HEAD|OPTIONS|DELETE|TRACE)$/.test(line.method)
      ? []
      : ['Content-Length', '0'];
    try {
      const request = send({
        ...target,
        ...line,
        headers: [...headers, ...(hasLength ? [] : body === null ? bodiless : framing)],
      });
      let reply: Readable | undefined;
      const abort = (reason: Error): void => (end(reason), void request.destroy());
      request.on('error', end).on('timeout', () => abort(failure('TIMEOUT')));
      request.on('response', (incoming) => {
        reply = incoming;
        listener.onHead(
          incoming.statusCode ?? 502,
          incoming.statusMessage ?? '',
          incoming.rawHeaders,
        );
        incoming.on('data', listener.onData).on('end', end).on('error', end);
      });
      listener.onStart({ abort, pause: () => reply?.pause(), resume: () => reply?.resume() });
      if (whole || body === null) request.end(body ?? undefined);
      else body.on('error', abort).pipe(request.once('close', () => body.unpipe().resume()));
    } catch (error) {
      end(error as Error);
    }
  };
}
