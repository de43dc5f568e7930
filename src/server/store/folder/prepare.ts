import { chmod, mkdir, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { StoreError } from '../types.js';
import { makeFolder } from './files.js';
import { OWNER_SOCKET, VALUES } from './layout.js';

/** Makes the folder, or sees to it that the one there is private. */
export async function prepareFolder(folder: string, log: (message: string) => void): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const isLoose = process.platform !== 'win32' && ((await stat(folder)).mode & 0o077) !== 0;
  if (isLoose) {
    // A folder that serves something else too, such as /tmp, is not ours to close.
    const isOurs = (await readdir(folder)).every(
      (name) => name === VALUES || name === 'lost+found' || OWNER_SOCKET.test(name),
    );
    if (!isOurs || !(await makePrivate(folder))) {
      throw new StoreError(
        `Other users can open the store's folder ${folder}. Run chmod 700 on it, or name a new folder inside it.`,
      );
    }
    log(`Other users could open the store's folder ${folder}. Its mode is now 700.`);
  }
  await makeFolder(join(folder, VALUES));
}

function makePrivate(folder: string): Promise<boolean> {
  return chmod(folder, 0o700).then(
    () => true,
    () => false,
  );
}
