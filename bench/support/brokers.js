import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { send } from '../../test/support/http.js';
import { CLI, CLIENT_SECRET, SECRET } from '../../test/support/process.js';
import { simulateBrowser } from '../../test/support/simulated-browser.js';
import { SCRIPT } from '../../test/support/sites.js';
import { PAGE, startScript, startService } from './servers.js';

export const BROKER = 'https://auth.widget.test';

export async function startProvider() {
  const provider = await startScript('rotating-provider.js', `${BROKER}/callback`);
  return Object.assign(provider, {
    tally: async () => JSON.parse((await send(`${provider.url}/tally`)).text),
    behave: (behaviour) => send(`${provider.url}/behave`, { body: JSON.stringify(behaviour) }),
  });
}

export function brokerConfig(provider, store, recheckSeconds) {
  return {
    publicUrl: BROKER,
    provider: { issuer: provider.url, clientId: 'abc123' },
    clients: { widget: { origins: [PAGE] } },
    store,
    session: { recheckSeconds },
  };
}

/** The broker with its request log on. `reload(changes)` rewrites its config and signals it. */
export async function startBroker(config, { port, env, cli = CLI } = {}) {
  let write;
  const broker = await startService(
    (free, folder) => {
      const file = join(folder, 'config.json');
      write = (changes) =>
        writeFileSync(file, JSON.stringify({ ...config, listen: { port: free }, ...changes }));
      write();
      return [process.execPath, cli, 'broker', '--config', file];
    },
    { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET, ...env },
    port,
  );
  return { ...broker, reload: (changes) => (write(changes), process.kill(broker.pid, 'SIGHUP')) };
}

/** A browser's network, in which the broker is at `url`. `added` are a reverse proxy's headers. */
export function networkTo(url, added) {
  return async (request) => {
    const { method } = request;
    const headers = { ...Object.fromEntries(request.headers), ...added };
    const body = method === 'POST' ? await request.text() : undefined;
    return fetch(request.url.replace(BROKER, url), { method, headers, body, redirect: 'manual' });
  };
}

/** A browser that runs the real script, and whose user agrees to everything. */
export function browserOf(person, serve) {
  const script = readFileSync(SCRIPT, 'utf8');
  return Object.assign(simulateBrowser({ script, serve }), { person, answer: 'allow' });
}

/** Signs a user in with the real script. Gives a token, and the Cookie header for the broker's own pages. */
export async function signIn(url, person, clientIds = ['widget']) {
  const browser = browserOf(person, networkTo(url));
  const tab = browser.open(PAGE);
  let token;
  for (const clientId of clientIds)
    ({ token } = await tab.createClient({ authority: BROKER, clientId }).signIn());
  tab.close();
  return { token, own: browser.jar.header(BROKER) };
}
