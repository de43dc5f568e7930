import { exec } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** This file is built as dist/tools/cli/init/own-package.js. */
export const PACKAGE_FOLDER = fileURLToPath(new URL('../../../..', import.meta.url));

/** Packs the copy of silent-token that is running. The tarball that it came from may be gone. */
export async function packOwnPackage(): Promise<{ name: string; contents: Buffer }> {
  const destination = await mkdtemp(join(tmpdir(), 'silent-token-init-'));
  try {
    // On Windows npm needs a shell, so the path goes in a variable, where it needs no quoting.
    await promisify(exec)('npm pack --ignore-scripts --loglevel=error', {
      cwd: PACKAGE_FOLDER,
      env: { ...process.env, npm_config_pack_destination: destination },
    });
    const [name] = await readdir(destination);
    if (!name) throw new Error('It made no file.');
    return { name, contents: await readFile(join(destination, name)) };
  } catch (cause) {
    throw new Error(
      `Nothing was written, because npm could not pack silent-token for the project. ${(cause as Error).message}`,
      { cause },
    );
  } finally {
    await rm(destination, { recursive: true, force: true });
  }
}
