import { toNodeMiddleware } from 'silent-token/server';
import { onTestFinished } from 'vitest';
import { A, BROKER, CONFIG, personAt } from './broker.js';
import { createHostedProvider } from './hosted-provider.js';
import { listen } from './http.js';
import { startBroker } from './process.js';

/** A provider on loopback, and broker processes that answer for `publicUrl` in turn. */
export async function deploy(store, changes, publicUrl = BROKER) {
  let mount;
  const server = await listen((request, response) => mount(request, response));
  onTestFinished(server.close);
  const provider = createHostedProvider(server.url, `${publicUrl}/callback`);
  mount = toNodeMiddleware(provider.handle);
  const config = {
    ...CONFIG,
    publicUrl,
    provider: { issuer: server.url, clientId: 'abc123' },
    store,
    logLevel: 'warn',
    ...changes,
  };

  const servers = [];
  async function start(extra, env) {
    const server = await startBroker({ ...config, ...extra }, env);
    onTestFinished(server.kill);
    servers.push(server);
    return server;
  }
  let turn = 0;
  async function serve(request) {
    const { origin, pathname, search } = new URL(request.url);
    const alive = servers.filter(({ child }) => !child.killed);
    const base = origin === publicUrl ? alive[turn++ % alive.length].url : origin;
    const body = request.method === 'POST' ? await request.text() : undefined;
    return fetch(base + pathname + search, {
      method: request.method,
      headers: request.headers,
      body,
      redirect: 'manual',
    });
  }
  const browserOf = (person) => personAt(publicUrl, serve, person);
  async function signIn(person) {
    const browser = browserOf(person);
    await browser.load(A).signIn();
    return browser;
  }
  return { provider, server, config, start, browserOf, signIn };
}
