import { resolve } from 'node:path';
import { createDeadline } from '../deadline.js';
import { codeOf } from '../error-code.js';
import { wholeLifeMs } from '../life.js';
import { type Store, StoreError } from '../types.js';
import { removeFile, replaceFile } from './files.js';
import { valuePath } from './layout.js';
import { ownFolder } from './ownership.js';
import { prepareFolder } from './prepare.js';
import { encodeRecord, type StoredRecord } from './record.js';
import { createRecords } from './records.js';
import { startSweep } from './sweep.js';

/** Locks and notes of spent values are on a request's path. They outlast the process, but not a power cut. */
const MAX_UNFLUSHED_LIFE_MS = 5 * 60_000;
/** Not ASCII, so that it is no caller's key. */
const CHECK_KEY = '✓';

/** A store with one file for each value, for one process at a time. */
export async function openFolderStore(
  location: string,
  log: (message: string) => void,
): Promise<Store> {
  const folder = resolve(location);
  const name = `The store's folder ${folder}`;

  function fail(cause: unknown): never {
    if (cause instanceof StoreError) throw cause;
    const code = codeOf(cause) ?? 'unknown error';
    const problem = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code) ? 'has no room' : 'cannot be used';
    throw new StoreError(`${name} ${problem} (${code}).`, { cause });
  }

  await prepareFolder(folder, log).catch(fail);
  const release = await ownFolder(folder).catch(fail);
  const records = createRecords(log);
  const stopSweep = startSweep(folder, records);
  const inTime = createDeadline(name);
  let closing: Promise<void> | undefined;

  function pathOf(key: string): string {
    if (closing) throw new StoreError('The store is closed.');
    return valuePath(folder, key);
  }

  async function putIf(
    key: string,
    accepts: (current: string | undefined) => boolean,
    next: string | undefined,
    lifeMs: number,
  ): Promise<boolean> {
    const path = pathOf(key);
    return inTime((isLate) =>
      records.change(path, async (current) => {
        if (isLate() || !accepts(current?.value)) return false;
        await write(path, current, lifeMs > 0 ? next : undefined, lifeMs);
        return true;
      }),
    ).catch(fail);
  }

  return {
    get: (key) =>
      new Promise<string | undefined>((give) => give(records.read(pathOf(key))?.value)).catch(fail),
    swap: async (key, expected, next, lifeMs) =>
      putIf(key, (current) => current === expected, next, wholeLifeMs(lifeMs)),
    check: async () => void (await putIf(CHECK_KEY, () => true, 'ok', 60_000)),
    close: () => (closing ??= Promise.all([stopSweep(), records.idle()]).then(release)),
  };
}

async function write(
  path: string,
  current: StoredRecord | undefined,
  next: string | undefined,
  lifeMs: number,
): Promise<void> {
  const now = Date.now();
  // What was revoked must not come back after a power cut.
  const endsLongLife = current !== undefined && current.expiresAt - now > MAX_UNFLUSHED_LIFE_MS;
  if (next !== undefined) {
    const bytes = encodeRecord({ value: next, expiresAt: now + lifeMs });
    await replaceFile(path, bytes, endsLongLife || lifeMs > MAX_UNFLUSHED_LIFE_MS);
  } else if (current) {
    await removeFile(path, endsLongLife);
  }
}
