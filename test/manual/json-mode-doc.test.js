import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { ROOT, runCli, SECRET, startGateway, startNode } from '../support/process.js';
import { simulateBrowser, who } from '../support/simulated-browser.js';

const read = (page) => readFileSync(join(ROOT, 'docs/json-mode', page), 'utf8');
const GATEWAY = read('gateway.md');
const sampleIn = (page, language) =>
  new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(page)[1];

/** The network, and a user who submits each of the provider's forms as Ada. */
async function serve(request) {
  const response = await fetch(request, { redirect: 'manual' });
  const prompt = /name="prompt" value="(\w+)"/.exec(await response.clone().text())?.[1];
  if (!prompt) return response;
  const body = new URLSearchParams({ prompt, login: 'ada', password: 'any' });
  return fetch(request.url, { method: 'POST', headers: request.headers, body, redirect: 'manual' });
}

/** What `embed.js` needs of a page beyond the simulated browser, which has no elements. */
const pageWith = (responseType) => `
  document.scripts = [];
  document.currentScript.dataset.responseType = '${responseType}';
  window.HTMLElement = class {};
  window.customElements = { get() {}, define() {} };
`;

function startProgram(source) {
  const program = startNode(['--input-type=module', '--eval', source], { cwd: ROOT });
  onTestFinished(program.stop);
  return program;
}

/** A real provider, with the client that the gateway's page says to register. */
const PROVIDER = `
  import Provider from 'oidc-provider';
  const provider = new Provider('https://id.example.com', {
    routes: { authorization: '/connect/authorize', token: '/connect/token' },
    clients: [{
      client_id: 'widget',
      token_endpoint_auth_method: 'none',
      redirect_uris: ['https://site-a.example', '${/`(https:\S+\/silent-token)`/.exec(GATEWAY)[1]}'],
    }],
  }).callback();
`;

async function withGateway(port, local, more, secret = '') {
  const source = `${PROVIDER}
    import { createServer } from 'node:http';
    createServer(provider).listen(0, '127.0.0.1', function () { console.log('Port %d.', this.address().port); });
  `;
  const [, providerPort] = await startProgram(local(source)).printed(/Port (\d+)\./);
  const config = JSON.parse(local(sampleIn(GATEWAY, 'json').replace(':8080', `:${providerPort}`)));
  const gateway = await startGateway(
    { ...config, ...more, listen: { port } },
    { SILENT_TOKEN_SECRET: secret },
  );
  onTestFinished(gateway.stop);
}

const withHandoff = (port, local) =>
  withGateway(port, local, JSON.parse(`{${sampleIn(GATEWAY, 'jsonc')}}`), SECRET);

async function withMiddleware(port, local) {
  const source = sampleIn(read('middleware.md'), 'ts')
    .replace(/^import type .*/m, '')
    .replace(/^declare const provider.*/m, () => PROVIDER)
    .replace(/listen\(8080, (.+?)\)/, `listen(${port}, $1, () => console.log('Listening.'))`);
  await startProgram(local(source)).printed(/Listening\./);
}

test.each([
  ['the gateway', withGateway],
  ['the gateway and the hand-off', withHandoff],
  ['the middleware in Express', withMiddleware],
])("the manual's samples lead to a token, with %s", async (_, start) => {
  const port = await freePort();
  const local = (text) =>
    text
      .replaceAll('https://id.example.com', `http://localhost:${port}`)
      .replaceAll('https://site-a.example', 'http://localhost:3000');
  await start(port, local);

  const [, src, responseType] = /src="(.+?)"\s+data-response-type="(.+?)"/.exec(local(GATEWAY));
  const script = pageWith(responseType) + (await (await fetch(src)).text());
  const browser = simulateBrowser({ script, serve });
  const load = () => {
    const { client } = browser.open('http://localhost:3000/').window.SilentToken;
    onTestFinished(() => client.dispose());
    return client;
  };

  const first = load();
  expect(await who(first.getSession())).toBe('login_required');
  expect(await who(first.signIn())).toBe('ada');
  const headers = { authorization: `Bearer ${await load().getToken()}` };
  expect(await (await fetch(local('https://id.example.com/me'), { headers })).json()).toEqual({
    sub: 'ada',
  });

  const doctor = await runCli(/npx silent-token (doctor .+)/.exec(local(GATEWAY))[1].split(' '));
  expect(doctor.code, doctor.output).toBe(0);
});
