import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { en } from '../../src/server/broker/pages/texts/en.ts';
import { ROOT } from '../support/process.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const MEMBER_NAMES = { apis: 'URL', clients: 'ID' };

/** The dotted names of a JSON Schema's fields. The manual describes an address as one field. */
function fieldsOf({ properties = {} }) {
  return Object.entries(properties).flatMap(([name, field]) => {
    const member = MEMBER_NAMES[name];
    const inner = field.properties?.port
      ? []
      : fieldsOf(member ? field.additionalProperties : field);
    const prefix = member ? `${name}.${member}` : name;
    return inner.length ? inner.map((one) => `${prefix}.${one}`) : name;
  });
}

test("the manual has a row for every field of the broker's config", () => {
  const page = read('docs/broker/config.md');
  const fields = fieldsOf(JSON.parse(read('schema/broker.json')));
  expect(fields).toEqual(expect.arrayContaining(['admin', 'provider.issuer', 'clients.ID.name']));
  expect(fields.filter((field) => !page.includes(`\n| \`${field}\` `))).toEqual([]);
});

test("the manual has a row for every text of the broker's pages", () => {
  const page = read('docs/broker/config.md');
  const hasRow = (name) => page.includes(`\n| \`${name}\` `);
  // The words for scopes and claims are described as a kind, and a notice has one row for both texts.
  const names = Object.keys(en).filter((name) => !/^(scope|claim)\./.test(name));
  expect(names).toContain('consent.allow');
  expect(
    names.filter((name) => !hasRow(name) && !hasRow(name.replace(/\.(title|detail)$/, ''))),
  ).toEqual([]);
});
