import { decodeText } from './bytes.js';

/** The data of a server's own page, such as a sign-in's `result`. Its script holds that in hex. */
export function readPageData(html: string): URLSearchParams {
  const bytes = /'((?:[\da-f]{2})+)'/.exec(html)?.[1]?.match(/../g) ?? [];
  return new URLSearchParams(decodeText(Uint8Array.from(bytes, (byte) => parseInt(byte, 16))));
}
