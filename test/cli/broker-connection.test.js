import { createServer } from 'node:https';
import { toNodeMiddleware } from 'silent-token/server';
import { expect, onTestFinished, test } from 'vitest';
import { BROKER, CONFIG } from '../support/broker.js';
import { createHostedProvider } from '../support/hosted-provider.js';
import { listen } from '../support/http.js';
import { startLoopbackProxy } from '../support/loopback-proxy.js';
import { CLIENT_SECRET, runCli, SECRET, withFile } from '../support/process.js';
import { makeCertificate } from '../support/tls.js';

const FINDS_TEST_NAMES = `--import=${new URL('../support/resolve-test-names.js', import.meta.url)}`;

/** `--check` makes each kind of call: discovery, a login's page and the token endpoint. */
function check(provider, env) {
  return withFile(
    JSON.stringify({ ...CONFIG, provider: { clientId: 'abc123', ...provider } }),
    (file) =>
      runCli(['broker', '--config', file, '--check'], {
        SILENT_TOKEN_SECRET: SECRET,
        SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET,
        NODE_OPTIONS: FINDS_TEST_NAMES,
        ...env,
      }),
  );
}

test.each([
  ['through HTTPS_PROXY', {}, true],
  ['through it, if NO_PROXY names another host', { NO_PROXY: 'other.test' }, true],
  ['directly, if NO_PROXY names its domain', { NO_PROXY: 'other.test, .hosted.test' }, false],
])('the provider is reached %s', async (_, env, proxied) => {
  const { cert, key } = await makeCertificate(['tenant.hosted.test']);
  let mount;
  const server = await listen(
    undefined,
    createServer({ cert, key }, (...args) => mount(...args)),
  );
  const proxy = await startLoopbackProxy();
  onTestFinished(() => Promise.all([proxy.close(), server.close()]));
  const issuer = `https://tenant.hosted.test:${server.port}`;
  const provider = createHostedProvider(issuer, `${BROKER}/callback`);
  mount = toNodeMiddleware(provider.handle);

  const { code, output } = await withFile(cert, (certificate) =>
    check({ issuer }, { HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: certificate, ...env }),
  );
  expect([code, provider.count('code') > 0, proxy.tunnelsMade() > 0], output).toEqual([
    0,
    true,
    proxied,
  ]);
});

test("with provider.upstream it is reached at that address, under the issuer's name", async () => {
  const issuer = 'https://tenant.hosted.test/realm';
  const provider = createHostedProvider(issuer, `${BROKER}/callback`);
  const mount = toNodeMiddleware(provider.handle);
  const names = new Set();
  const server = await listen((request, response) => {
    names.add(`${request.headers['x-forwarded-proto']}://${request.headers.host}`);
    mount(request, response);
  });
  onTestFinished(server.close);
  const { code, output } = await check({ issuer, upstream: server.url });
  expect([code, provider.count('code') > 0, [...names]], output).toEqual([
    0,
    true,
    ['https://tenant.hosted.test'],
  ]);
});
