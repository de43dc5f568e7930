import type { Reply } from '../shared/index.js';

/** RFC 1952 2.3: deflate, no flags, no time, an unknown system. */
const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/** Enough for a few kB of text, and much quicker to set up than zlib's defaults. */
const FOR_SHORT_TEXT = { windowBits: 11, memLevel: 4, chunkSize: 2048 };

/** By constant text: the start of every gzip stream that begins with it. */
const starts = new Map<string, { bytes: Buffer; crc: number; length: number }>();

/**
 * One gzip stream of both parts, of which the constant one is compressed only once. `undefined`
 * where Node's zlib is missing. That is not imported, because this folder is bundled for browsers too.
 */
export function gzip(parts: Reply['compressible']): Buffer | undefined {
  const zlib = parts && globalThis.process?.getBuiltinModule?.('node:zlib');
  if (!parts || !zlib?.crc32) return;
  const { constant, rest } = parts;
  let start = starts.get(constant);
  if (!start) {
    // This flush ends on a whole byte and leaves the stream open, so more blocks can follow.
    const finishFlush = zlib.constants.Z_SYNC_FLUSH;
    const blocks = zlib.deflateRawSync(constant, { level: 9, finishFlush });
    const bytes = Buffer.concat([Buffer.from(HEADER), blocks]);
    start = { bytes, crc: zlib.crc32(constant), length: Buffer.byteLength(constant) };
    starts.set(constant, start);
  }
  const end = Buffer.from(rest);
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(zlib.crc32(end, start.crc), 0);
  trailer.writeUInt32LE(start.length + end.length, 4);
  return Buffer.concat([start.bytes, zlib.deflateRawSync(end, FOR_SHORT_TEXT), trailer]);
}
