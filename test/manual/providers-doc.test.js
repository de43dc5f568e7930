import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, runCli, SECRET, withFile } from '../support/process.js';

const FOLDER = join(ROOT, 'test/interop');
const PROVIDERS = readdirSync(FOLDER).filter((name) => existsSync(join(FOLDER, name, 'start.js')));
const PAGE = readFileSync(join(ROOT, 'docs/providers.md'), 'utf8');

/** The fields of the suite's configs that say nothing of the provider, and that the page leaves out. */
const NOT_SHOWN = {
  gateway: ['publicUrl', 'upstream', 'clients'],
  broker: ['publicUrl', 'apis', 'clients', 'session'],
};

/** For each provider, the file that pins its version, and where in that file. */
const PINS = {
  keycloak: ['keycloak/start.js', /VERSION = '(.+)'/],
  'spring-authorization-server': ['spring-authorization-server/pom.xml', /<version>(.+)</],
  'django-oauth-toolkit': ['django-oauth-toolkit/requirements.txt', /django-oauth-toolkit==(.+)/],
  'lemonldap-ng': ['lemonldap-ng/start.js', /portal-perl=([\d.]+)/],
  'oidc-provider': ['../../package.json', /"oidc-provider": "\^(\d+)/],
};

const read = (file) => readFileSync(join(FOLDER, file), 'utf8');
const lettersOf = (text) => text.toLowerCase().replace(/[^a-z]/g, '');
const samplesIn = (text) =>
  [...text.matchAll(/^```json\n(.*?)^```/gms)].map(([, json]) => JSON.parse(json));

function sampleUnder(title, way) {
  const section = PAGE.split(/^## /m).find(
    (text) => lettersOf(text.split('\n')[0]) === lettersOf(title),
  );
  return samplesIn(section).find((sample) => (sample.provider ? 'broker' : 'gateway') === way);
}

async function expectValid(way, file) {
  const check = way === 'broker' ? ['--check', '--offline'] : ['--check'];
  const { code, output } = await runCli([way, '--config', file, ...check], {
    SILENT_TOKEN_SECRET: SECRET,
    SILENT_TOKEN_CLIENT_SECRET: 'any',
  });
  expect(code, output).toBe(0);
}

test('the table claims exactly the providers and versions that the suite runs', () => {
  const claimed = [...PAGE.matchAll(/^\| \[(.+?)\].* (\d[\d.]*) +\|$/gm)].map(
    ([, name, version]) => `${lettersOf(name)} ${version}`,
  );
  const pinned = PROVIDERS.map((name) => {
    const [file, pattern] = PINS[name];
    return `${lettersOf(name)} ${pattern.exec(read(file))[1]}`;
  });
  expect(claimed.sort()).toEqual(pinned.sort());
});

describe.each(PROVIDERS)('%s', (name) => {
  test.each(Object.keys(NOT_SHOWN))(
    'the page shows the config that the %s runs, and it is valid',
    async (way) => {
      const fields = Object.entries(JSON.parse(read(`${name}/${way}.json`)));
      expect(sampleUnder(name, way)).toEqual(
        Object.fromEntries(fields.filter(([field]) => !NOT_SHOWN[way].includes(field))),
      );
      await expectValid(way, join(FOLDER, name, `${way}.json`));
    },
  );
});

test.each(['Glewlwyd', 'IdentityServer3'])(
  "the gateway's fields for %s are valid in the config of the gateway's page",
  async (name) => {
    const [config] = samplesIn(readFileSync(join(ROOT, 'docs/json-mode/gateway.md'), 'utf8'));
    const fields = sampleUnder(name, 'gateway');
    expect(fields).toBeDefined();
    await withFile(JSON.stringify({ ...config, ...fields }), (file) =>
      expectValid('gateway', file),
    );
  },
);
