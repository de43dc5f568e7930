import { onPath, postgresProgram } from './debian.js';

/** Whether each of the programs that not every system has is installed. */
export const INSTALLED = {
  Redis: !!onPath('redis-server'),
  Postgres: !!postgresProgram('initdb'),
  PgBouncer: !!onPath('pgbouncer'),
  WebKitGTK: !!onPath('WebKitWebDriver') && !!onPath('Xvfb'),
  nginx: !!onPath('nginx'),
  systemd: !!onPath('systemd-analyze'),
};

// For describe.skipIf and test.skipIf. left-out.js sees to it that no skip goes unnoticed.
export const hasRedis = INSTALLED.Redis;
export const hasPostgres = INSTALLED.Postgres;
export const hasPgBouncer = hasPostgres && INSTALLED.PgBouncer;
export const hasWebKit = INSTALLED.WebKitGTK;
export const hasNginx = INSTALLED.nginx;
export const hasSystemd = INSTALLED.systemd;
