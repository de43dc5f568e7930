import { lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface NewFile {
  path: string;
  contents: string | Buffer;
  /** Only its owner may read it. */
  isSecret?: boolean;
}

/** A link counts even if it leads nowhere, because writing to it would make a file elsewhere. */
function exists(path: string): boolean {
  return !!lstatSync(path, { throwIfNoEntry: false });
}

/** Whatever has the name of one of the folders on this path, and is no folder. */
function findNonFolder(path: string): string | undefined {
  const parent = dirname(path);
  const above = parent === path ? undefined : findNonFolder(parent);
  if (above || !exists(path)) return above;
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ? undefined : path;
}

/** The paths that keep these files from being written. */
export function findObstacles(folder: string, files: NewFile[]): string[] {
  const obstacles = files
    .map(({ path }) => join(folder, path))
    .flatMap((path) => findNonFolder(dirname(path)) ?? (exists(path) ? path : []));
  return [...new Set(obstacles)];
}

export function writeNewFiles(folder: string, files: NewFile[]): void {
  for (const { path, contents, isSecret } of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), contents, { flag: 'wx', mode: isSecret ? 0o600 : 0o666 });
  }
}
