/** The members of a reply, not yet trusted. */
export type Fields = Record<string, unknown>;

/** Whether `value` is what JSON calls an object. */
export function isFields(value: unknown): value is Fields {
  return !!value && typeof value === 'object' && !Array.isArray(value);
}

/** The prefix makes a reply hang, not leak, when another site loads it as a script. */
export function encodeJsonReply(fields: Fields): string {
  return `while(1);${JSON.stringify(fields)}`;
}

/** Takes the `while(1);` off a reply, if it has one. */
export function stripPrefix(text: string): string {
  return text.trim().replace(/^while\s*\(\s*1\s*\)\s*;/, '');
}

/** Reads a JSON object with or without the prefix; `undefined` for anything else. */
export function decodeJsonReply(text: string): Fields | undefined {
  return parseObject(stripPrefix(text));
}

/** Parses a JSON object; `undefined` for anything else. */
export function parseObject(text: string): Fields | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isFields(value) ? value : undefined;
  } catch {
    // The parser's message quotes its input, which may hold a token.
    return;
  }
}

/** A count of seconds, sent as a number or as text; `undefined` for anything else. */
export function toSeconds(value: unknown): number | undefined {
  const seconds = typeof value === 'string' && value.trim() ? +value : value;
  return Number.isFinite(seconds) ? (seconds as number) : undefined;
}

/** Whether `value` has the shape of a JWK Set (RFC 7517 5). */
export function isKeySet(value: unknown): value is { keys: Fields[] } {
  return isFields(value) && Array.isArray(value.keys) && value.keys.every(isFields);
}
