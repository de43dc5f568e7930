import { crc32 } from 'node:zlib';
import { MAX_VALUE_BYTES } from '../size.js';

/** What one file holds. On disk: `st1 <CRC-32 of the rest> <expiry>`, a line break, the value. */
export interface StoredRecord {
  value: string;
  expiresAt: number;
}

const HEADER = /^st1 ([0-9a-f]{8}) (\d{1,16})\n/;
const MAX_HEADER_BYTES = 30;
export const MAX_RECORD_BYTES = MAX_HEADER_BYTES + MAX_VALUE_BYTES;
const CHECKED_FROM = 'st1 00000000 '.length;

/** The contents of a record's file. */
export function encodeRecord({ value, expiresAt }: StoredRecord): Buffer {
  const checked = `${expiresAt}\n${value}`;
  return Buffer.from(`st1 ${crc32(checked).toString(16).padStart(8, '0')} ${checked}`);
}

/** `undefined` if the bytes are damaged. */
export function decodeRecord(bytes: Buffer): StoredRecord | undefined {
  const [header, checksum, expiry] =
    HEADER.exec(bytes.toString('latin1', 0, MAX_HEADER_BYTES)) ?? [];
  if (!header || Number(`0x${checksum}`) !== crc32(bytes.subarray(CHECKED_FROM))) return undefined;
  return { value: bytes.toString('utf8', header.length), expiresAt: Number(expiry) };
}
