import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/process.js';

const read = (file) => readFileSync(join(ROOT, 'test/interop/apis', file), 'utf8');
const page = readFileSync(join(ROOT, 'docs/broker/your-api.md'), 'utf8');
const sectionOf = (title) => page.split(/^## /m).find((text) => text.startsWith(`${title}\n`));

test.each([
  ["The broker's config", 'broker.json'],
  ['Express', 'express/api.js'],
  ['Go', 'go/main.go'],
  ['Python', 'python/api.py'],
  ['Spring', 'spring/Api.java'],
])('"%s" shows %s as the suite of providers runs it', (title, file) => {
  const samples = [...sectionOf(title).matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .filter(([, language]) => language !== 'sh')
    .map(([, , code]) => code);
  expect(samples).toEqual([read(file)]);
});

test.each([
  ['Express', 'express/package.json', /"([\w-]+)": "(\d.*)"/g, '$1@$2'],
  ['Go', 'go/go.mod', /^\t(\S+) (v\S+)$/gm, '@$2'],
  ['Python', 'python/requirements.txt', /^(PyJWT|Flask|flask-cors)==(.+)/gm, '==$2'],
  ['Spring', 'spring/pom.xml', /parent<\/artifactId>\s+<version>(.+)</g, 'Spring Boot $1'],
])('"%s" names the versions that %s pins', (title, file, pattern, asShown) => {
  const pins = read(file).match(pattern) ?? [];
  expect(pins).not.toEqual([]);
  for (const pin of pins) expect(sectionOf(title)).toContain(pin.replace(pattern, asShown));
});
