import { hash } from 'node:crypto';
import { sep } from 'node:path';

/** The store's two entries in its folder. */
export const VALUES = 'values';
export const OWNER_SOCKET = /^owner-[0-9a-f]{16}\.(sock|new)$/;

/** The store's files in a shard. Nothing else there is ever removed. */
export const VALUE_FILE = /^[0-9a-f]{64}\.value$/;
export const DRAFT_FILE = /^[0-9a-f]{64}\.value\.draft$/;
export const DRAFT_SUFFIX = '.draft';

export const SHARD_COUNT = 256;

/** The folder of one of the shards, which let the sweep work a little at a time. */
export function shardPath(folder: string, index: number): string {
  return [folder, VALUES, index.toString(16).padStart(2, '0')].join(sep);
}

/** A key's file. The hash keeps keys apart where the file system ignores letter case. */
export function valuePath(folder: string, key: string): string {
  const name = hash('sha256', key);
  return `${folder}${sep}${VALUES}${sep}${name.slice(0, 2)}${sep}${name}.value`;
}
