import { readBytes, s256, type Fields } from '../../../protocol/index.js';
import { isRefused, type Refused } from '../exchange/outcome.js';
import {
  jsonReply,
  setHeader,
  type Bytes,
  type Call,
  type Handler,
  type Reply,
  type Upstream,
} from '../http/message.js';
import type { Site } from '../options.js';
import { JSON_ONLY_EMBED_SOURCE } from './source.js';

const MAX_KEPT = 64;
const UNKNOWN_CLIENT = {
  error: 'invalid_client',
  error_description: 'client_id must name one of clients.',
};

/** A client's options beside its id: the endpoints and the keys. */
export type Describe = (
  call: Call,
  upstream: Upstream,
  clientId: string,
) => Promise<{ options: Fields } | Refused>;

interface Script {
  plain: string;
  gzipped?: Bytes;
  etag: string;
}

async function build(source: string, json: string): Promise<Script> {
  // ASCII only, because a script is read in the encoding of the page that includes it.
  const ascii = json.replace(
    /[^ -~]|</g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const plain = `(function(EMBEDDED){${source}})(${ascii});\n`;
  const gzipped = await readBytes(
    new Blob([plain]).stream().pipeThrough(new CompressionStream('gzip')),
    Infinity,
  );
  return { plain, gzipped, etag: `W/"${await s256(plain)}"` };
}

function refusal(status: number, fields: Fields, clientId: string): Reply {
  const about = {
    client: clientId,
    outcome: fields.error as string,
    reason: fields.error_description as string,
  };
  return { ...jsonReply(status, fields), about };
}

/** Serves the script with one client's options filled in. It holds nothing about the user. */
export function embed(site: Site, describe: Describe, source = JSON_ONLY_EMBED_SOURCE): Handler {
  const kept = new Map<string, Promise<Script>>();

  async function serve(call: Call, options: Fields): Promise<Reply> {
    const json = JSON.stringify(options);
    const building = kept.get(json) ?? build(source, json);
    kept.set(json, building);
    if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value as string);
    return scriptReply(call, await building);
  }

  async function refuseClient(call: Call, clientId: string): Promise<Reply> {
    const refused = refusal(404, UNKNOWN_CLIENT, clientId);
    if (call.headers.get('sec-fetch-dest') !== 'script') return refused;
    // A browser runs no script that comes with a 404, and its console would not say why.
    const reply = await serve(call, {
      authority: site.origin,
      refusal: `The client_id in the URL of embed.js is not among the clients of ${site.origin}.`,
    });
    setHeader(reply, 'cache-control', 'no-store');
    return { ...reply, about: refused.about };
  }

  return async (call, upstream) => {
    if (call.method !== 'GET' && call.method !== 'HEAD')
      return { status: 405, headers: [['allow', 'GET, HEAD']], body: null };
    const clientId = new URLSearchParams(call.query).get('client_id')?.trim() ?? '';
    if (!site.clients.has(clientId)) return refuseClient(call, clientId);
    const described = await describe(call, upstream, clientId);
    if (isRefused(described)) return refusal(described.status, described.refused, clientId);
    return serve(call, { ...described.options, clientId });
  };
}

function scriptReply(call: Call, { plain, gzipped, etag }: Script): Reply {
  const reply: Reply = {
    status: 200,
    headers: Object.entries({
      'content-type': 'text/javascript; charset=utf-8',
      'cache-control': 'public, max-age=300, stale-while-revalidate=86400',
      'access-control-allow-origin': '*',
      'cross-origin-resource-policy': 'cross-origin',
      'x-content-type-options': 'nosniff',
      vary: 'Accept-Encoding',
      etag,
    }),
    body: plain,
  };
  if (call.headers.get('if-none-match')?.includes(etag))
    return { ...reply, status: 304, body: null };
  if (
    gzipped &&
    /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(call.headers.get('accept-encoding') ?? '')
  ) {
    setHeader(reply, 'content-encoding', 'gzip');
    reply.body = gzipped;
  }
  return reply;
}
