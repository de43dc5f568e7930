import { renameSync, unlinkSync } from 'node:fs';
import { codeOf } from '../error-code.js';
import { readBytes } from './files.js';
import { decodeRecord, type StoredRecord } from './record.js';

/** The records of one folder, by path. It keeps readers, writers and the sweep out of each other's way. */
export interface Records {
  /** The live record. An expired or damaged one is removed, unless a write to it is under way. */
  read: (path: string) => StoredRecord | undefined;
  /** Runs `write` with the live record, once the earlier writes to this path have ended. */
  change: <T>(path: string, write: (current?: StoredRecord) => Promise<T>) => Promise<T>;
  isChanging: (path: string) => boolean;
  /** Resolves when the writes that have begun are over. */
  idle: () => Promise<void>;
}

const MAX_REMEMBERED_DAMAGE = 1000;

/** `log` gets one line for each damaged file. */
export function createRecords(log: (message: string) => void): Records {
  const lastChanges = new Map<string, Promise<void>>();
  const reported = new Set<string>();

  function report(path: string): void {
    if (reported.has(path)) return;
    if (reported.size >= MAX_REMEMBERED_DAMAGE) reported.clear();
    reported.add(path);
    log(`The store's file ${path} is damaged, and counts as absent.`);
  }

  function read(path: string, mayRemove: boolean): StoredRecord | undefined {
    let bytes: Buffer | undefined;
    try {
      bytes = readBytes(path);
    } catch (error) {
      // Any other failure may pass, and must not look like a user who is signed out.
      if (codeOf(error) !== 'EISDIR') throw error;
      report(path);
      if (mayRemove) renameSync(path, `${path}.damaged-${Date.now()}`);
    }
    if (!bytes) return undefined;
    const record = decodeRecord(bytes);
    if (record && record.expiresAt > Date.now()) return record;
    if (!record) report(path);
    try {
      if (mayRemove) unlinkSync(path);
    } catch {
      // It reads as absent all the same, and the sweep will try again.
    }
    return undefined;
  }

  return {
    read: (path) => read(path, !lastChanges.has(path)),
    change(path, write) {
      const result = (lastChanges.get(path) ?? Promise.resolve()).then(() =>
        write(read(path, true)),
      );
      const forget = (): void => {
        if (lastChanges.get(path) === ended) lastChanges.delete(path);
      };
      const ended = result.then(forget, forget);
      lastChanges.set(path, ended);
      return result;
    },
    isChanging: (path) => lastChanges.has(path),
    idle: async () => void (await Promise.all(lastChanges.values())),
  };
}
