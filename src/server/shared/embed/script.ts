import { s256, type Fields } from '../../../protocol/index.js';
import type { Call, Reply } from '../http/message.js';

const HEADERS = {
  'content-type': 'text/javascript; charset=utf-8',
  'cache-control': 'public, max-age=300, stale-while-revalidate=86400',
  'access-control-allow-origin': '*',
  'cross-origin-resource-policy': 'cross-origin',
  'x-content-type-options': 'nosniff',
  vary: 'Accept-Encoding',
};

/** ASCII only, because a script is read in the encoding of the page that includes it. */
function asLiteral(options: Fields): string {
  return JSON.stringify(options).replace(
    /[^ -~]|</g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function acceptsGzip({ headers }: Call): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(headers.get('accept-encoding') ?? '');
}

/**
 * Answers with the script, and these options filled in. A request works on the options alone, and
 * nothing is kept of it, so the number of clients makes no difference.
 */
export function createScripts(source: string): (call: Call, options: Fields) => Promise<Reply> {
  const constant = `(function(EMBEDDED){${source}})(`;
  let sourceHash: Promise<string> | undefined;

  return async (call, options) => {
    const rest = `${asLiteral(options)});\n`;
    const etag = `W/"${await s256((await (sourceHash ??= s256(constant))) + rest)}"`;
    const headers = Object.entries({ ...HEADERS, etag });
    if (call.headers.get('if-none-match')?.includes(etag))
      return { status: 304, headers, body: null };
    const compressible = acceptsGzip(call) ? { constant, rest } : undefined;
    return { status: 200, headers, body: constant + rest, compressible };
  };
}
