import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of the first of these commands that is installed. */
export function onPath(...commands) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return commands
    .flatMap((command) => folders.map((folder) => join(folder, command)))
    .find(existsSync);
}

/** The path of one of the Postgres server's programs, which Debian keeps off `PATH`. */
export function postgresProgram(name) {
  const root = '/usr/lib/postgresql';
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  const folders = versions.map((version) => join(root, version, 'bin'));
  if (!folders.length && onPath('pg_config'))
    folders.push(execFileSync(onPath('pg_config'), ['--bindir'], { encoding: 'utf8' }).trim());
  return folders.map((folder) => join(folder, name)).find(existsSync) ?? onPath(name);
}
