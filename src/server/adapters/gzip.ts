import type * as Zlib from 'node:zlib';
import { createSizedCache, type Reply } from '../shared/index.js';

/** RFC 1952 2.3: deflate, no flags, no time, an unknown system. */
const HEADER = new Uint8Array([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const MAX_STORED_BYTES = 0xffff;
const MAX_KEPT_BYTES = 4 * 1024 * 1024;

/** A text's bytes, and the deflate blocks that hold them. */
interface Piece {
  plain: Buffer;
  blocks: Buffer;
}

const kept = createSizedCache<Piece>(
  MAX_KEPT_BYTES,
  // A small `Buffer` is a part of a larger block of memory, which it keeps alive.
  ({ plain, blocks }, text) => text.length + plain.buffer.byteLength + blocks.buffer.byteLength,
);

function compressOnce(zlib: typeof Zlib, text: string): Piece {
  let piece = kept.get(text);
  if (!piece) {
    const plain = Buffer.from(text);
    // This flush ends on a whole byte and leaves the stream open, so more blocks can follow.
    const finishFlush = zlib.constants.Z_SYNC_FLUSH;
    piece = { plain, blocks: zlib.deflateRawSync(plain, { level: 9, finishFlush }) };
    kept.set(text, piece);
  }
  return piece;
}

/** The stream's last block, uncompressed: a flag, the length, and its complement (RFC 1951 3.2.4). */
function storeLast(plain: Buffer): Piece {
  const head = Buffer.from([1, 0, 0, 0, 0]);
  head.writeUInt16LE(plain.length, 1);
  head.writeUInt16LE(MAX_STORED_BYTES - plain.length, 3);
  return { plain, blocks: Buffer.concat([head, plain]) };
}

/**
 * One gzip stream of all the parts, in which each shared one is compressed only once. `undefined`
 * where Node's zlib is missing. That is not imported, because this folder is bundled for browsers too.
 */
export function gzip(parts: Reply['compressible']): Buffer | undefined {
  const zlib = parts && globalThis.process?.getBuiltinModule?.('node:zlib');
  if (!parts || !zlib?.crc32) return;
  const own = Buffer.from(parts.own);
  if (own.length > MAX_STORED_BYTES) return;
  const pieces = [...parts.shared.map((text) => compressOnce(zlib, text)), storeLast(own)];
  let [crc, length] = [0, 0];
  for (const { plain } of pieces) {
    crc = zlib.crc32(plain, crc);
    length += plain.length;
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(length, 4);
  return Buffer.concat([HEADER, ...pieces.map(({ blocks }) => blocks), trailer]);
}
