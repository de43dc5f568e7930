import { base64url } from 'jose';
import { s256, type Fields } from '../../../protocol/index.js';
import { createSizedCache } from '../decrypted-cache.js';
import type { Call, Reply } from '../http/message.js';

const MAX_KEPT_BYTES = 2 * 1024 * 1024;
const HEADERS = {
  'content-type': 'text/javascript; charset=utf-8',
  'cache-control': 'public, max-age=300, stale-while-revalidate=86400',
  'access-control-allow-origin': '*',
  'cross-origin-resource-policy': 'cross-origin',
  'x-content-type-options': 'nosniff',
  vary: 'Accept-Encoding',
};

/** ASCII only, because a script is read in the encoding of the page that includes it. */
function asLiteral(value: unknown): string {
  return JSON.stringify(value).replace(
    /[^ -~]|</g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function acceptsGzip({ headers }: Call): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(headers.get('accept-encoding') ?? '');
}

/**
 * Answers with the script, and these options filled in. Most clients differ only in their id, which
 * comes last, so what is before it is hashed and compressed once for them all.
 */
export function createScripts(source: string): (call: Call, options: Fields) => Promise<Reply> {
  const code = `(function(EMBEDDED){${source}})(`;
  let codeHash: Promise<string> | undefined;
  const hashes = createSizedCache<Promise<string>>(MAX_KEPT_BYTES, (_, usual) => usual.length);

  function hashWith(usual: string): Promise<string> {
    let hash = hashes.get(usual);
    if (!hash) {
      hash = (codeHash ??= s256(code)).then((first) => s256(first + usual));
      hashes.set(usual, hash);
    }
    return hash;
  }

  return async (call, { clientId, ...others }) => {
    // The object is left open. It is never empty, since it names the authority.
    const usual = asLiteral(others).slice(0, -1);
    const id = clientId === undefined ? '' : `,"clientId":${asLiteral(clientId)}`;
    const own = `${id}});\n`;
    const etag = `W/"${await hashWith(usual)}${base64url.encode(id)}"`;
    const headers = Object.entries({ ...HEADERS, etag });
    if (call.headers.get('if-none-match')?.includes(etag))
      return { status: 304, headers, body: null };
    const compressible = acceptsGzip(call) ? { shared: [code, usual], own } : undefined;
    return { status: 200, headers, body: code + usual + own, compressible };
  };
}
