import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { ROOT, runCli, startGateway, startNode } from '../support/process.js';
import { simulateBrowser, who } from '../support/simulated-browser.js';

const read = (page) => readFileSync(join(ROOT, 'docs/json-mode', page), 'utf8');
const README = read('README.md');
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

const PROVIDER = sampleIn(README, 'mjs');

async function withGateway(port, local) {
  const onAnyPort = PROVIDER.replace(
    /listen\(8080, (.+?), \(\) => .+\);/,
    'listen(0, $1, function () { console.log(`Port ${this.address().port}.`); });',
  );
  const [, providerPort] = await startProgram(local(onAnyPort)).printed(/Port (\d+)\./);
  const config = JSON.parse(local(sampleIn(README, 'json')).replace(':8080', `:${providerPort}`));
  const gateway = await startGateway({ ...config, listen: { port } }, { SILENT_TOKEN_SECRET: '' });
  onTestFinished(gateway.stop);
}

async function withMiddleware(port, local) {
  const ending = sampleIn(read('middleware.md'), 'mjs').replace(
    /listen\(8400, (.+?)\)/,
    `listen(${port}, $1, () => console.log('Listening.'))`,
  );
  const source = PROVIDER.replace(/^provider\.listen.*/m, () => ending);
  await startProgram(local(source)).printed(/Listening\./);
}

test.each([
  ['the gateway', withGateway],
  ['the middleware', withMiddleware],
])("the JSON mode's first page leads from nothing to a token, with %s", async (_, start) => {
  const port = await freePort();
  const local = (text) => text.replaceAll(':8400', `:${port}`);
  await start(port, local);

  const [, src, responseType] = /src="(.+?)"\s+data-response-type="(.+?)"/.exec(local(README));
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
  expect(await (await fetch(local('http://localhost:8400/me'), { headers })).json()).toEqual({
    sub: 'ada',
  });

  const doctor = await runCli(/npx silent-token (doctor .+)/.exec(local(README))[1].split(' '));
  expect(doctor.code, doctor.output).toBe(0);
});
