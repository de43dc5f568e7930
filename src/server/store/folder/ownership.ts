import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, mkdtemp, open, readdir, realpath, rename, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../error-code.js';
import { StoreError } from '../types.js';
import { OWNER_SOCKET } from './layout.js';

type Release = () => Promise<void>;

const ATTEMPTS = 5;
/** With a socket's name added, this is within the 104 bytes that every system allows. */
const MAX_SOCKET_FOLDER_BYTES = 70;

/**
 * Makes this the folder's only user, until the result is called. The owner listens on a socket in
 * the folder: the system ends that with the process, so no process id or age has to be trusted.
 */
export async function ownFolder(folder: string): Promise<Release> {
  for (let attempt = 1; ; attempt++) {
    const release = await (process.platform === 'win32'
      ? claimPipe(folder)
      : withShortPath(folder, (shortPath) => claimSocket(folder, shortPath)));
    if (release) return release;
    if (attempt === ATTEMPTS) {
      throw new StoreError(
        `The store's folder ${folder} is in use by another broker. A folder serves one at a time: to run several, set store to a Postgres or Redis URL.`,
      );
    }
    // Two that start together see each other, and both step back.
    await sleep(Math.random() * 40 * attempt);
  }
}

/** Each claimant shows itself before it looks for others, so two can never both find nobody. */
async function claimSocket(folder: string, shortPath: string): Promise<Release | undefined> {
  const id = `owner-${randomBytes(8).toString('hex')}`;
  const [draft, name] = [`${id}.new`, `${id}.sock`];
  const server = await listen(join(shortPath, draft));
  const release = async (): Promise<void> => {
    // A socket that is left behind answers nobody, and the next owner removes it.
    await rm(join(folder, name), { force: true }).catch(() => {});
    await once(server.close(), 'close');
  };
  try {
    // Until it listens, a socket looks dead and may be removed. Then this fails, and we try again.
    await chmod(join(folder, draft), 0o600);
    await rename(join(folder, draft), join(folder, name));
    for (const other of await readdir(folder)) {
      if (other === name || !OWNER_SOCKET.test(other)) continue;
      if (await isListening(join(shortPath, other))) return void (await release());
      await rm(join(folder, other), { force: true });
    }
    return release;
  } catch (error) {
    await release();
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Windows has no sockets in folders, but gives a pipe's name to one process at a time. */
async function claimPipe(folder: string): Promise<Release | undefined> {
  const id = hash('sha256', (await realpath(folder)).toLowerCase());
  try {
    const server = await listen(`\\\\.\\pipe\\silent-token-${id}`);
    return async () => void (await once(server.close(), 'close'));
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return undefined;
    throw error;
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref();
  // Without `exclusive`, a cluster's primary would hold the socket for its worker.
  await once(server.listen({ path, exclusive: true }), 'listening');
  // A failure to accept costs nothing: the caller has seen that somebody listens.
  return server.on('error', () => {});
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(codeOf(error) ?? '');
  } finally {
    socket.destroy();
  }
}

/** Calls `use` with a path to the folder that is short enough for a socket's address. */
async function withShortPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= MAX_SOCKET_FOLDER_BYTES) return use(folder);
  if (existsSync('/proc/self/fd')) {
    const handle = await open(folder, 'r');
    return use(`/proc/self/fd/${handle.fd}`).finally(() => handle.close());
  }
  const temporary = await mkdtemp('/tmp/silent-token-');
  try {
    await symlink(folder, join(temporary, 'store'));
    return await use(join(temporary, 'store'));
  } finally {
    await rm(temporary, { recursive: true });
  }
}
