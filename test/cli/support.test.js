import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { deploy } from '../support/broker-processes.js';
import { A, B, makeFolder } from '../support/broker.js';
import { beginSignIn, signInWith } from '../support/customers.js';
import { refuse } from '../support/hosted-provider.js';
import { listen } from '../support/http.js';
import { ROOT } from '../support/process.js';

const ADMIN_SECRET = 'a'.repeat(32);
const SUB = 'gina@corp.example';
const SECTION = /## Find out why a user cannot sign in\n(.*?)\n## /s.exec(
  readFileSync(join(ROOT, 'docs/operations.md'), 'utf8'),
)[1];
const [BY_USER, BY_ORIGIN] = [...SECTION.matchAll(/```sh\n(.*?)```/gs)].map(([, code]) => code);
const ROWS = [...SECTION.matchAll(/^\| (`.*?) \| (.*?) +\|/gm)].map(([, signs, cause]) => ({
  signs: [...signs.matchAll(/`(.*?)`/g)].map(([, sign]) => sign),
  cause,
}));

/** The command, with Gina's browser and a lookup that can fail. */
async function setUp() {
  const lookup = await listen((_, response) => response.writeHead(500).end());
  onTestFinished(lookup.close);
  const folder = makeFolder();
  const deployment = await deploy(join(folder, 'store'), {
    ...{ admin: { port: 0 }, logLevel: 'info', session: { recheckSeconds: 0 } },
    clients: { widget: { origins: [A] }, shop: { origins: [B], consent: true } },
    clientLookup: { url: `${lookup.url}/{clientId}` },
  });
  const provider = { ...deployment.config.provider, requireClaims: { groups: 'staff' } };
  const server = await deployment.start({ provider }, { SILENT_TOKEN_ADMIN_SECRET: ADMIN_SECRET });
  const [, port] = await server.printed(/"port":(\d+),"msg":"serving admin"/);

  /** Does as the manual says, and gives the cause in its table. */
  async function followManual(origin) {
    // The log keeps its order, so all earlier lines are there once this one is.
    await fetch(`${server.url}/last`);
    await server.printed(/"path":"\/last"/);
    writeFileSync(join(folder, 'broker.log'), server.output);
    const env = {
      ...{ PATH: process.env.PATH, SILENT_TOKEN_ADMIN_SECRET: ADMIN_SECRET, ORIGIN: origin },
      ...{ ADMIN: `http://127.0.0.1:${port}`, SUB: encodeURIComponent(SUB) },
    };
    const search = async (commands) =>
      (await promisify(execFile)('sh', ['-c', commands], { cwd: folder, env })).stdout.trim();
    const newest = ((await search(BY_USER)) || (await search(BY_ORIGIN))).split('\n').at(-1);
    expect(server.output).not.toContain('gina');
    return ROWS.find(({ signs }) => signs.some((sign) => newest.includes(sign)))?.cause ?? newest;
  }
  return { provider: deployment.provider, gina: deployment.browserOf(SUB), followManual };
}

const fails = (call) => expect(call).rejects.toThrow();

test.each([
  ['the origin is not listed', B, /is not listed/, ({ gina }) => beginSignIn(gina, B)],
  [
    'the lookup is down',
    B,
    /lookup of customers failed/,
    ({ gina }) => beginSignIn(gina, B, {}, 'kitten'),
  ],
  [
    'she cancels the consent',
    B,
    /has not agreed/,
    ({ gina }) => fails(signInWith('deny', gina, B, { clientId: 'shop' })),
  ],
  [
    'she is not on the staff',
    A,
    /lacks a claim/,
    ({ gina, provider }) => {
      provider.claims = { groups: [] };
      return fails(gina.load().signIn());
    },
  ],
  [
    'the provider turns her away',
    A,
    /turned them away/,
    ({ gina, provider }) => {
      provider.on.authorization = (params) => {
        const failure = {
          error: 'access_denied',
          error_description: `${SUB} is not assigned`,
          state: params.get('state'),
        };
        return Response.redirect(`${params.get('redirect_uri')}?${new URLSearchParams(failure)}`);
      };
      return fails(gina.load().signIn());
    },
  ],
  [
    'the provider is down at her check',
    A,
    /provider failed/,
    async ({ gina, provider }) => {
      await gina.load().signIn();
      provider.on.refresh = () => new Response(null, { status: 503 });
      await fails(gina.load().getToken());
    },
  ],
  [
    'her account is disabled',
    A,
    /session was ended/,
    async ({ gina, provider }) => {
      await gina.load().signIn();
      provider.on.refresh = () => refuse('invalid_grant');
      await fails(gina.load().getToken());
    },
  ],
])('the manual leads from a complaint to its cause where %s', async (_, origin, cause, act) => {
  const world = await setUp();
  await act(world);
  expect(await world.followManual(origin)).toMatch(cause);
});
