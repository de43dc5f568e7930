import { readBytes, s256, type Fields } from '../../../protocol/index.js';
import { setHeader, type Bytes, type Call, type Reply } from '../http/message.js';

const MAX_KEPT = 64;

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

/** Answers with the script, and these options filled in. */
export function createScripts(source: string): (call: Call, options: Fields) => Promise<Reply> {
  const kept = new Map<string, Promise<Script>>();

  return async (call, options) => {
    const json = JSON.stringify(options);
    const building = kept.get(json) ?? build(source, json);
    kept.set(json, building);
    if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value as string);
    return scriptReply(call, await building);
  };
}
