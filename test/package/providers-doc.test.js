import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, runCli, SECRET } from '../support/process.js';

const FOLDER = join(ROOT, 'test/providers');
const PROVIDERS = readdirSync(FOLDER).filter((name) => existsSync(join(FOLDER, name, 'start.js')));
const PAGES = {
  gateway: 'docs/json-mode/providers.md',
  broker: 'docs/broker/self-hosted-providers.md',
};
const WAYS = Object.keys(PAGES);

/** What the suite adds to a page's config, so that it need not wait five minutes for a session check. */
const FOR_THE_SUITE = { broker: { session: { recheckSeconds: 1 } } };

/** For each provider, the file that pins its version, and where in that file. */
const PINS = {
  keycloak: ['keycloak/start.js', /VERSION = '(.+)'/],
  'spring-authorization-server': ['spring-authorization-server/pom.xml', /<version>(.+)</],
  'django-oauth-toolkit': ['django-oauth-toolkit/requirements.txt', /django-oauth-toolkit==(.+)/],
  'lemonldap-ng': ['lemonldap-ng/start.js', /portal-perl=([\d.]+)/],
  'oidc-provider': ['../../package.json', /"oidc-provider": "\^(\d+)/],
};

const read = (file) => readFileSync(join(FOLDER, file), 'utf8');
const pageOf = (way) => readFileSync(join(ROOT, PAGES[way]), 'utf8');
const lettersOf = (text) => text.toLowerCase().replace(/[^a-z]/g, '');

function sampleUnder(way, title) {
  const section = pageOf(way)
    .split(/^## /m)
    .find((text) => lettersOf(text.split('\n')[0]) === lettersOf(title));
  return JSON.parse(/^```json\n(.*?)^```/ms.exec(section)[1]);
}

const rowsOf = (way) =>
  [...pageOf(way).matchAll(/^\| \[(.+?)\].*?\|(.+?)\|.*/gm)].map(([text, name, version]) => ({
    name: lettersOf(name),
    version: version.trim().split(' ').at(-1),
    inSuite: !text.includes('not in the suite'),
  }));

test.each(WAYS)(
  "the %s's table claims exactly the providers and versions that the suite runs",
  (way) => {
    const claimed = rowsOf(way)
      .filter(({ inSuite }) => inSuite)
      .map(({ name, version }) => `${name} ${version}`);
    const pinned = PROVIDERS.map((name) => {
      const [file, pattern] = PINS[name];
      return `${lettersOf(name)} ${pattern.exec(read(file))[1]}`;
    });
    expect(claimed.sort()).toEqual(pinned.sort());
  },
);

describe.each(PROVIDERS)('%s', (name) => {
  test.each(WAYS)('the page shows the config that the %s runs, and it is valid', async (way) => {
    const common = sampleUnder(way, 'What all have in common');
    const own = sampleUnder(way, name);
    const shown = { ...common, ...own, clients: { ...common.clients, ...own.clients } };
    expect({ ...shown, ...FOR_THE_SUITE[way] }).toEqual(JSON.parse(read(`${name}/${way}.json`)));

    const check = way === 'broker' ? ['--check', '--offline'] : ['--check'];
    const { code, output } = await runCli(
      [way, '--config', join(FOLDER, name, `${way}.json`), ...check],
      { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: 'any' },
    );
    expect(code, output).toBe(0);
  });
});
