import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { onPath, postgresProgram } from './debian.js';
import { freePort } from './free-port.js';

const PASSWORD = 'the-password-of-postgres';

/** Neither Postgres nor PgBouncer runs as root. */
function plainUser() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

/** A folder with these files, and the options that run a program in it as its owner. */
function makeHome(files) {
  const user = plainUser();
  const cwd = mkdtempSync(join(tmpdir(), 'silent-token-postgres-'));
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(cwd, name), text, { mode: 0o600 });
  if (user.uid)
    for (const name of ['', ...Object.keys(files)]) chownSync(join(cwd, name), user.uid, user.gid);
  return { cwd, ...user, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
}

/** Gives the function that ends it, which waits for its children too: they hold the same pipe. */
async function launch(program, args, home, ready) {
  const child = spawn(program, args, { ...home, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'close');
  let output = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => {
      if (ready.test((output = (output + chunk).slice(-10_000)))) resolve();
    });
    exited.then(() => reject(new Error(`${program} ended early:\n${output}`)), reject);
  });
  return (signal) => (child.kill(signal), exited);
}

/** Runs SQL on a connection of its own, and gives the rows. */
export async function sql(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

/**
 * Starts Postgres on a free port of loopback; `settings` are those of postgresql.conf, and `files`
 * go into the folder above its data. `url` is the superuser's, with a password. `stop()` ends it and
 * deletes its data. `kill()` is `kill -9`, and keeps the data for `restart()`.
 */
export async function startPostgres(settings = {}, files = {}) {
  const home = makeHome({ password: PASSWORD, ...files });
  await promisify(execFile)(
    postgresProgram('initdb'),
    '-D data -U postgres -A scram-sha-256 -E UTF8 --pwfile password --no-sync'.split(' '),
    home,
  );
  const port = await freePort();
  const all = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', ...settings };
  const flags = Object.entries(all).map(([name, value]) => `--${name}=${value}`);
  let end;
  let databases = 0;

  const kill = () => end?.('SIGKILL');
  async function restart() {
    await kill();
    const ready = /ready to accept (read.only )?connections/;
    end = await launch(postgresProgram('postgres'), ['-D', 'data', ...flags], home, ready);
  }

  await restart();
  const urlOf = (database) => `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/${database}`;
  return {
    url: urlOf('postgres'),
    port,
    folder: home.cwd,
    kill,
    restart,
    /** Makes an empty database, and gives its URL. */
    async newDatabase() {
      const name = `database_${++databases}`;
      await sql(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    async stop() {
      // Unlike SIGKILL, this gives its shared memory back.
      await end('SIGQUIT');
      rmSync(home.cwd, { recursive: true, force: true });
    },
  };
}

/** PgBouncer in transaction mode, with fewer connections to Postgres than a store opens to it. */
export async function startPgBouncer(postgres) {
  const port = await freePort();
  const home = makeHome({
    users: `"postgres" "${PASSWORD}"\n`,
    'pgbouncer.ini': `[databases]
* = host=127.0.0.1 port=${postgres.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 3
`,
  });
  const end = await launch(onPath('pgbouncer'), ['pgbouncer.ini'], home, /process up/);
  return {
    /** The URL of the same database, by way of PgBouncer. */
    before: (url) => url.replace(`:${postgres.port}/`, `:${port}/`),
    async stop() {
      await end('SIGKILL');
      rmSync(home.cwd, { recursive: true });
    },
  };
}
