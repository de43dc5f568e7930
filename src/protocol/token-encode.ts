import { isFields, type Fields } from './json-reply.js';
import type { TokenFormat } from './token-decode.js';

const MAX_DEPTH = 32;

/**
 * Writes a token reply (draft-richer-oauth-xml-01). Members that are `null` are left out of XML
 * and forms, which cannot tell them from empty text.
 * @throws RangeError where the encoding cannot hold a member.
 */
export function encodeTokenReply(format: TokenFormat, fields: Fields): string {
  if (format === 'json') return JSON.stringify(fields);
  if (format === 'xml') return `<oauth>${xmlElements(fields, 0)}</oauth>`;
  return encodeForm(formPairs(fields, '', 0));
}

/**
 * Writes a form.
 * @throws RangeError for half a surrogate pair, which URLSearchParams would replace silently.
 */
export function encodeForm(pairs: [string, string][]): string {
  if (pairs.some((pair) => pair.some((text) => /\p{Surrogate}/u.test(text)))) {
    throw new RangeError('A member holds half of a surrogate pair, which a form cannot hold.');
  }
  return new URLSearchParams(pairs).toString();
}

/** One entry for each value: both encodings repeat the name for an array. */
function members(fields: Fields, depth: number): [string, Fields | string][] {
  if (depth > MAX_DEPTH) throw new RangeError(`Members are nested over ${MAX_DEPTH} deep.`);
  return Object.entries(fields).flatMap(([name, value]) =>
    [value].flat(MAX_DEPTH).flatMap((item): [string, Fields | string][] => {
      if (Array.isArray(item)) throw new RangeError(`Arrays are nested over ${MAX_DEPTH} deep.`);
      const plain: unknown = item instanceof Date ? item.toJSON() : item;
      if (plain == null) return [];
      return [[name, isFields(plain) ? plain : `${plain as string | number | boolean}`]];
    }),
  );
}

function formPairs(fields: Fields, prefix: string, depth: number): [string, string][] {
  return members(fields, depth).flatMap(([name, value]): [string, string][] =>
    typeof value === 'string'
      ? [[prefix + name, value]]
      : formPairs(value, `${prefix}${name}.`, depth + 1),
  );
}

function xmlElements(fields: Fields, depth: number): string {
  return members(fields, depth)
    .map(([name, value]) => {
      const tag = xmlName(name);
      const content = typeof value === 'string' ? xmlText(value) : xmlElements(value, depth + 1);
      return `<${tag}>${content}</${tag}>`;
    })
    .join('');
}

/** Escapes as .NET's `XmlConvert` does, so `.issued` becomes `_x002E_issued`. */
function xmlName(name: string): string {
  if (!name) throw new RangeError('A member has an empty name, which XML cannot hold.');
  // Letters from U+00C0 to U+D7FF are name characters (XML 1.0 section 2.3).
  return name.replace(/^[\d.-]|_(?=x[\da-f]{4})|[^\w.-]/giu, (character) => {
    if (/(?=\p{L})[\u00c0-\ud7ff]/u.test(character)) return character;
    const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `_x${hex.padStart(hex.length > 4 ? 8 : 4, '0')}_`;
  });
}

function xmlText(text: string): string {
  // XML 1.0 section 2.2. Not even a character reference may stand for the others.
  if (/[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(text)) {
    throw new RangeError('A member holds a character that XML cannot hold.');
  }
  return text
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replaceAll('\r', '&#13;');
}
