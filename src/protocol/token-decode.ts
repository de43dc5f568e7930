import { decodeJsonReply, type Fields } from './json-reply.js';

/** The encodings of a token reply (draft-richer-oauth-xml-01). */
export type TokenFormat = 'json' | 'xml' | 'form';

/** The registered media type of each encoding. */
export const MEDIA_TYPES: Readonly<Record<TokenFormat, string>> = {
  json: 'application/json',
  xml: 'application/xml',
  form: 'application/x-www-form-urlencoded',
};

/**
 * Reads the top-level members of a token reply by what the text is, whatever its label says;
 * `undefined` where it is malformed. A repeated or nested member never comes out as a string.
 */
export function decodeTokenReply(text: string): Fields | undefined {
  const body = text.trim();
  try {
    if (body[0] === '<') return collect(xmlMembers(body));
    return /^[\w.%*:-]+=/.test(body) ? collect(new URLSearchParams(body)) : decodeJsonReply(body);
  } catch {
    return;
  }
}

function collect(members: Iterable<[string, unknown]>): Fields {
  const fields = Object.create(null) as Fields;
  for (const [name, value] of members) fields[name] = name in fields ? null : value;
  return fields;
}

// DOMParser will not do: Trusted Types forbid it on strict pages, and it expands entities.
// A DOCTYPE matches none of these alternatives, and so is refused.
const XML_PIECE =
  /<\?.*?\?>|<!--.*?-->|<!\[CDATA\[(.*?)]]>|([^<]+)|<(\/?)([^\s<>/!?]+)(?:\s+[^\s<>=]+\s*=\s*(?:"[^"]*"|'[^']*'))*\s*(\/?)>/gsy;

function* xmlMembers(xml: string): Generator<[string, string | null]> {
  // XML 1.0 section 2.11: every line end reads as a line feed.
  const source = xml.replace(/\r\n?/g, '\n');
  const open: string[] = [];
  let unread = source.length;
  let roots = 0;
  let value: string | null = null;
  for (const [piece, cdata, text, closing, name, selfClosing] of source.matchAll(XML_PIECE)) {
    unread -= piece.length;
    if (name) {
      if (!closing) {
        if (!open.length && (roots++ || name !== 'oauth')) throw new SyntaxError();
        value = open.push(name) === 2 ? '' : null;
      }
      if (closing || selfClosing) {
        if (open.pop() !== name) throw new SyntaxError();
        if (open.length === 1) yield [name, value];
        value = null;
      }
    } else if (value !== null) {
      value += cdata ?? unescapeXml(text ?? '');
    }
  }
  if (unread || open.length || !roots) throw new SyntaxError();
}

function unescapeXml(text: string): string {
  return text.replace(
    /&(?:#(x[\da-fA-F]+|\d+);|(lt|gt|amp|quot|apos);)?/g,
    (_, number?: string, name?: 'lt' | 'gt' | 'amp' | 'quot' | 'apos') =>
      name
        ? { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }[name]
        : // Throws for an ampersand that begins no known reference.
          String.fromCodePoint(+`0${number}`),
  );
}
