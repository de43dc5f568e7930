import { closeSync, openSync, readSync } from 'node:fs';
import { mkdir, open, rename, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../error-code.js';
import { DRAFT_SUFFIX } from './layout.js';
import { MAX_RECORD_BYTES } from './record.js';

const readBuffer = Buffer.allocUnsafe(MAX_RECORD_BYTES);

/**
 * A file's bytes, good until the next call; `undefined` if there is none. It is synchronous
 * because a read from the system's cache costs less than one trip to the thread pool, where it
 * would also wait behind flushes. So the store needs no cache of its own.
 */
export function readBytes(path: string): Buffer | undefined {
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  try {
    let length = 0;
    for (
      let count;
      (count = readSync(descriptor, readBuffer, length, MAX_RECORD_BYTES - length, length));
    ) {
      length += count;
    }
    return readBuffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** Replaces a file in one step. With `flush` the change also outlasts a power cut. */
export async function replaceFile(path: string, bytes: Buffer, flush: boolean): Promise<void> {
  const draft = path + DRAFT_SUFFIX;
  try {
    const file = await open(draft, 'w', 0o600).catch(async (error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      await makeFolder(dirname(path));
      return open(draft, 'w', 0o600);
    });
    try {
      await file.writeFile(bytes);
      if (flush) await file.datasync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    // If this fails too, the sweep takes it.
    await unlink(draft).catch(() => {});
    throw error;
  }
  if (flush) await flushFolder(dirname(path));
}

/** Removes a file. With `flush` it stays away after a power cut. */
export async function removeFile(path: string, flush: boolean): Promise<void> {
  await unlink(path);
  if (flush) await flushFolder(dirname(path));
}

/** Makes a private folder, unless it is there, in a parent that must be there. */
export async function makeFolder(path: string): Promise<void> {
  try {
    await mkdir(path, 0o700);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  await flushFolder(dirname(path));
}

async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } catch (error) {
    // Some file systems cannot flush a folder.
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error;
  } finally {
    await folder.close();
  }
}
