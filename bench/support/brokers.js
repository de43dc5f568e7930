import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, CLIENT_SECRET, SECRET } from '../../test/support/process.js';
import { simulateBrowser } from '../../test/support/simulated-browser.js';
import { SCRIPT } from '../../test/support/sites.js';
import { PAGE, startScript, startService } from './servers.js';

export const BROKER = 'https://auth.widget.test';

export const startProvider = () => startScript('rotating-provider.js', `${BROKER}/callback`);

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
export async function startBroker(config, port, env) {
  let write;
  const broker = await startService(
    (free, folder) => {
      const file = join(folder, 'config.json');
      write = (changes) =>
        writeFileSync(file, JSON.stringify({ ...config, listen: { port: free }, ...changes }));
      write();
      return [process.execPath, CLI, 'broker', '--config', file];
    },
    { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET, ...env },
    port,
  );
  return { ...broker, reload: (changes) => (write(changes), process.kill(broker.pid, 'SIGHUP')) };
}

/** Signs a user in with the real script, and gives the Cookie headers: the broker's own, and a page's. */
export async function signIn(url, person, clientIds = ['widget']) {
  async function serve(request) {
    const { method, headers } = request;
    const body = method === 'POST' ? await request.text() : undefined;
    return fetch(request.url.replace(BROKER, url), { method, headers, body, redirect: 'manual' });
  }
  const script = readFileSync(SCRIPT, 'utf8');
  const browser = Object.assign(simulateBrowser({ script, serve }), { person, answer: 'allow' });
  const tab = browser.open(PAGE);
  let token;
  for (const clientId of clientIds)
    ({ token } = await tab.createClient({ authority: BROKER, clientId }).signIn());
  tab.close();
  return { token, own: browser.jar.header(BROKER), handle: browser.jar.header(BROKER, PAGE) };
}
