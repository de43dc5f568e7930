import { onPath, postgresProgram } from './debian.js';

/** Programs that not every system can have. */
export const OPTIONAL = {
  Redis: {
    commands: ['redis-server'],
    packages: ['redis-server'],
  },
  Postgres: { commands: ['initdb'], packages: ['postgresql'], find: postgresProgram },
  PgBouncer: { commands: ['pgbouncer'], packages: ['pgbouncer'] },
  WebKitGTK: {
    commands: ['WebKitWebDriver', 'Xvfb'],
    packages: ['webkit2gtk-driver', 'xvfb', 'glib-networking'],
  },
  nginx: { commands: ['nginx'], packages: ['nginx-light'] },
  systemd: { commands: ['systemd-analyze'], packages: ['systemd'] },
};

/** Whether one of `OPTIONAL` is installed just now. */
export function isInstalled(name) {
  const { commands, find = onPath } = OPTIONAL[name];
  return commands.every((command) => find(command));
}

// For describe.skipIf and test.skipIf. optional-setup.js sees to it that no skip goes unnoticed.
export const hasRedis = isInstalled('Redis');
export const hasPostgres = isInstalled('Postgres');
export const hasPgBouncer = hasPostgres && isInstalled('PgBouncer');
export const hasWebKit = isInstalled('WebKitGTK');
export const hasNginx = isInstalled('nginx');
export const hasSystemd = isInstalled('systemd');
