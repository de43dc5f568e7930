import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLI, SECRET } from '../../support/process.js';
import { frontOf } from './front.js';
import { startServer } from './server-process.js';

/** What each provider has registered for the client `broker`. */
export const CLIENT_SECRET = 'a-client-secret-for-tests';

/** The environment in which a Node server finds the sites and trusts them. */
export const reaching = (sites) => ({
  NODE_OPTIONS: `--import=${new URL('../../support/resolve-test-names.js', import.meta.url)}`,
  NODE_EXTRA_CA_CERTS: sites.certificateFile,
});

/** Runs the built command on the provider's own config file, as `change` leaves it. */
function startCommand(command, { provider, sites }, change) {
  const config = JSON.parse(sites.localize(join(provider.folder, `${command}.json`)));
  const text = JSON.stringify({ ...change(config), listen: { host: '127.0.0.1', port: 0 } });
  const file = sites.write(`${command}.json`, text);
  return startServer(process.execPath, [CLI, command, '--config', file], {
    cwd: sites.folder,
    env: {
      ...reaching(sites),
      SILENT_TOKEN_SECRET: SECRET,
      SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET,
    },
    listening: /"port":(\d+).*"msg":"listening"/,
  });
}

async function startBroker(stage, change = (config) => config) {
  stage.sites.handlers.id = frontOf(stage.upstream.url, stage.seen);
  const broker = await startCommand('broker', stage, change);
  stage.sites.handlers.broker = frontOf(broker.url, stage.seen);
  return broker;
}

/** A broker whose clients name no API, and so get the provider's own access tokens. */
const passingOn = (grants) => ({
  start: (stage) =>
    startBroker(stage, (config) => {
      const scopes = stage.provider.defaultScopes ?? [];
      const clients = Object.entries(config.clients).map(([id, client]) => [
        id,
        { ...client, scopes, resources: [] },
      ]);
      return {
        ...config,
        provider: { ...config.provider, grants },
        clients: Object.fromEntries(clients),
      };
    }),
  clientOptions: ({ provider, sites }, responseType) => ({
    authority: sites.broker,
    clientId: 'site-a',
    responseType,
    scope: provider.defaultScopes?.join(' '),
  }),
});

/** The ways to serve a page: how each starts, and the options of the page's client. */
export const WAYS = {
  gateway: {
    async start(stage) {
      const gateway = await startCommand('gateway', stage, (config) => ({
        ...config,
        upstream: stage.upstream.url,
      }));
      stage.sites.handlers.id = frontOf(gateway.url, stage.seen);
      return gateway;
    },
    clientOptions: ({ provider, sites }, responseType) => ({
      authority: sites.id + provider.issuerPath,
      clientId: provider.clientIds?.[responseType] ?? 'widget',
      responseType,
    }),
  },
  broker: {
    start: startBroker,
    clientOptions: ({ sites }, responseType) => ({
      authority: sites.broker,
      clientId: 'site-a',
      responseType,
      scope: 'comments:read comments:write',
    }),
  },
  'broker with a shared grant': passingOn('shared'),
  'broker with separate grants': passingOn('separate'),
};

/** Waits until the broker must ask the provider again. It may count in whole seconds. */
export function untilRecheckIsDue(provider) {
  const { session } = JSON.parse(readFileSync(join(provider.folder, 'broker.json'), 'utf8'));
  return sleep((session.recheckSeconds + 1) * 1000);
}
