import {
  decodeText,
  encodeTokenReply,
  MEDIA_TYPES,
  readBytes,
  routeOf,
  type Fields,
  type TokenFormat,
} from '../protocol/index.js';
import { invalidRequest } from './authorize-params.js';
import { parseObjectKeepingDigits } from './json-text.js';
import { addToList, editable, type Middleware, type Next } from './middleware.js';
import { readPath } from './options.js';
import { readTokenBody, takeFormat, type TokenBody } from './token-request.js';
import { encodingOf, negotiate, type Encoding } from './token-response.js';

const MAX_REQUEST_BYTES = 64 * 1024;
const MAX_REPLY_BYTES = 2 ** 20;

/** Options of `tokenEncoding`. */
export interface TokenEncodingOptions {
  /** The path of the token endpoint; `/connect/token` by default. */
  tokenPath?: string;
}

/**
 * Lets the token endpoint take JSON, and answer in JSON, XML or form encoding.
 * @throws TypeError that names a bad option.
 */
export function tokenEncoding(options: TokenEncodingOptions = {}): Middleware {
  const tokenPath = readPath('tokenPath', options.tokenPath ?? '/connect/token');
  return (request, next) => {
    const url = new URL(request.url);
    const wrapped =
      routeOf(url.pathname) === routeOf(tokenPath) && !/^(OPTIONS|HEAD)$/.test(request.method);
    if (!wrapped) return next(request);
    url.pathname = tokenPath;
    return exchange(request, url, next);
  };
}

async function exchange(request: Request, url: URL, next: Next): Promise<Response> {
  const query = takeFormat(url.search.slice(1));
  url.search = query.rest;
  const accepted = negotiate(request.headers.get('accept'));
  let encoding = named(query.format) ?? accepted;

  const bytes = await readBytes(request.body, MAX_REQUEST_BYTES);
  if (!bytes) return ownReply(encoding, 413, invalidRequest('The body is over 64 KiB.'));
  let sent: TokenBody | undefined;
  try {
    if (request.method !== 'GET') sent = readTokenBody(bytes, request.headers.get('content-type'));
  } catch (error) {
    return ownReply(encoding, 400, invalidRequest((error as RangeError).message));
  }
  const format = sent?.format ?? query.format;
  if (format && !named(format)) {
    return ownReply(accepted, 400, invalidRequest('format must be json, xml or form.'));
  }
  encoding = named(format) ?? accepted;

  const headers = new Headers(request.headers);
  headers.delete('content-length');
  headers.delete('transfer-encoding');
  headers.set('accept', MEDIA_TYPES.json);
  headers.set('accept-encoding', 'identity');
  if (sent?.contentType) headers.set('content-type', sent.contentType);
  const { method } = request;
  const response = await next(
    new Request(url, { method, headers, body: sent?.body, redirect: 'manual' }),
  );
  return reencode(editable(response), encoding);
}

function named(format: string | undefined): Encoding | undefined {
  const name = format?.trim().toLowerCase() ?? '';
  return Object.hasOwn(MEDIA_TYPES, name) ? encodingOf(name as TokenFormat) : undefined;
}

function ownReply({ format, contentType }: Encoding, status: number, fields: Fields): Response {
  return new Response(encodeTokenReply(format, fields), {
    status,
    headers: { 'content-type': contentType, 'cache-control': 'no-store', vary: 'Accept' },
  });
}

async function reencode(response: Response, encoding: Encoding): Promise<Response> {
  const { headers } = response;
  if (encoding.format === 'json') {
    if (/json/i.test(headers.get('content-type') ?? '')) markNegotiated(headers);
    return response;
  }
  const fields = await readJson(response.clone());
  if (!fields) return response;
  response.body?.cancel().catch(() => {});

  let body;
  try {
    body = encodeTokenReply(encoding.format, fields);
  } catch (error) {
    return ownReply(
      encoding,
      406,
      invalidRequest(`${(error as RangeError).message} Ask for JSON.`),
    );
  }
  for (const name of ['content-length', 'content-encoding', 'etag', 'content-digest']) {
    headers.delete(name);
  }
  headers.set('content-type', encoding.contentType);
  markNegotiated(headers);
  return new Response(body, response);
}

function markNegotiated(headers: Headers): void {
  addToList(headers, 'vary', 'Accept');
  // RFC 6749 5.1
  addToList(headers, 'cache-control', 'no-store');
}

/** The reply's members if it is a JSON object, whatever its label says. */
async function readJson({ body, headers }: Response): Promise<Fields | undefined> {
  try {
    let bytes = await readBytes(body, MAX_REPLY_BYTES);
    // Some providers compress although they were asked not to.
    if (bytes?.[0] === 0x1f && bytes[1] === 0x8b) {
      const plain = new Response(bytes).body?.pipeThrough(new DecompressionStream('gzip'));
      bytes = await readBytes(plain ?? null, MAX_REPLY_BYTES);
    }
    return bytes && parseObjectKeepingDigits(decodeReply(bytes, headers));
  } catch {
    return;
  }
}

function decodeReply(bytes: Uint8Array, headers: Headers): string {
  try {
    return decodeText(bytes, { fatal: true });
  } catch {
    // Not Unicode. With no charset named this throws again, and the reply is left as it is.
    const charset = /charset="?([\w-]+)/i.exec(headers.get('content-type') ?? '')?.[1];
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  }
}
