import {
  decodeText,
  encodeTokenReply,
  MEDIA_TYPES,
  readBytes,
  type Fields,
  type TokenFormat,
} from '../../../protocol/index.js';
import { invalidRequest } from '../exchange/outcome.js';
import {
  addToList,
  discard,
  isStream,
  readBody,
  setHeader,
  valuesOf,
  type Call,
  type Handler,
  type Reply,
} from '../http/message.js';
import { parseObjectKeepingDigits } from './json-text.js';
import { explainMissingSecret } from './missing-secret.js';
import { readRequestBody } from './request-body.js';
import { readTokenBody, takeFormat, type TokenBody } from './token-request.js';
import { encodingOf, negotiate, type Encoding } from './token-response.js';

const MAX_REQUEST_BYTES = 64 * 1024;
const MAX_REPLY_BYTES = 2 ** 20;

export function hasTokenReply({ method }: Call): boolean {
  return method !== 'OPTIONS' && method !== 'HEAD';
}

/** Lets the token endpoint at `path` take JSON, and answer in JSON, XML or form encoding. */
export function encodingTokens(path: string): Handler {
  return async (call, upstream) => {
    if (!hasTokenReply(call)) return upstream(call);
    const query = takeFormat(call.query);
    const accepted = negotiate(call.headers.get('accept'));
    const early = named(query.format) ?? accepted;

    const bytes = await readRequestBody(call.body, MAX_REQUEST_BYTES);
    if (bytes === 'tooLarge')
      return ownReply(early, 413, invalidRequest('The body is over 64 KiB.'));
    if (bytes === 'incomplete')
      return ownReply(early, 408, invalidRequest('The body did not arrive in time.'));
    let sent: TokenBody | undefined;
    try {
      if (call.method !== 'GET') sent = readTokenBody(bytes, call.headers.get('content-type'));
    } catch (error) {
      return ownReply(early, 400, invalidRequest((error as RangeError).message));
    }
    const format = sent?.format ?? query.format;
    if (format && !named(format)) {
      return ownReply(accepted, 400, invalidRequest('format must be json, xml or form.'));
    }

    const headers = new Map(call.headers);
    headers.delete('content-length');
    headers.delete('transfer-encoding');
    headers.set('accept', MEDIA_TYPES.json);
    headers.set('accept-encoding', 'identity');
    if (sent?.contentType) headers.set('content-type', sent.contentType);
    const body = sent?.body ?? null;
    const asked = { ...call, query: query.rest, headers, body };
    let reply = await upstream(asked);
    // Another spelling may be another realm, so the caller's stands if the provider knows it.
    if (/^(30.|40[45])$/.test(`${reply.status}`) && call.path !== path) {
      discard(reply.body);
      reply = await upstream({ ...asked, path });
    }
    return reencode(await explainMissingSecret(asked, reply), named(format) ?? accepted);
  };
}

function named(format: string | undefined): Encoding | undefined {
  const name = format?.trim().toLowerCase() ?? '';
  return Object.hasOwn(MEDIA_TYPES, name) ? encodingOf(name as TokenFormat) : undefined;
}

function ownReply({ format, contentType }: Encoding, status: number, fields: Fields): Reply {
  const headers = { 'content-type': contentType, 'cache-control': 'no-store', vary: 'Accept' };
  return { status, headers: Object.entries(headers), body: encodeTokenReply(format, fields) };
}

async function reencode(reply: Reply, encoding: Encoding): Promise<Reply> {
  if (encoding.format === 'json') {
    return /json/i.test(valuesOf(reply, 'content-type').join()) ? markNegotiated(reply) : reply;
  }
  // A reply that turns out not to be JSON goes on as it came.
  const [read, kept] = isStream(reply.body) ? reply.body.tee() : [reply.body, reply.body];
  const fields = await readJson({ ...reply, body: read });
  if (!fields) return { ...reply, body: kept };
  discard(kept);

  try {
    reply.body = encodeTokenReply(encoding.format, fields);
  } catch (error) {
    const refusal = invalidRequest(`${(error as RangeError).message} Ask for JSON.`);
    return ownReply(encoding, 406, refusal);
  }
  for (const name of ['content-length', 'content-encoding', 'etag', 'content-digest']) {
    setHeader(reply, name);
  }
  setHeader(reply, 'content-type', encoding.contentType);
  return markNegotiated(reply);
}

function markNegotiated(reply: Reply): Reply {
  addToList(reply, 'vary', 'Accept');
  // RFC 6749 5.1
  addToList(reply, 'cache-control', 'no-store');
  return reply;
}

/** The reply's members if it is a JSON object, whatever its label says. */
async function readJson(reply: Reply): Promise<Fields | undefined> {
  try {
    let bytes = await readBody(reply.body, MAX_REPLY_BYTES);
    // Some providers compress although they were asked not to.
    if (bytes?.[0] === 0x1f && bytes[1] === 0x8b) {
      const plain = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'));
      bytes = await readBytes(plain, MAX_REPLY_BYTES);
    }
    return (
      bytes && parseObjectKeepingDigits(decodeReply(bytes, valuesOf(reply, 'content-type').join()))
    );
  } catch {
    return;
  }
}

function decodeReply(bytes: Uint8Array, contentType: string): string {
  try {
    return decodeText(bytes, { fatal: true });
  } catch {
    // Not Unicode. With no charset named this throws again, and the reply is left as it is.
    const charset = /charset="?([\w-]+)/i.exec(contentType)?.[1];
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  }
}
