import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJsonSchema } from '@valibot/to-json-schema';
import Ajv from 'ajv';
import { format } from 'prettier';
import { describe, expect, test } from 'vitest';
import { BROKER_SCHEMA } from '../../src/server/broker/config/schema.ts';
import { DEFAULT_FOLDER, STORE_FIELD } from '../../src/server/broker/config/store-option.ts';
import { GATEWAY_SCHEMA } from '../../src/server/gateway/config.ts';
import { ROOT } from '../support/process.js';

const read = (path) => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

/** A file can hold no object with methods, and the default must not come from the environment. */
const overrideSchema = ({ valibotSchema }) =>
  valibotSchema === STORE_FIELD
    ? { type: 'string', minLength: 1, default: DEFAULT_FOLDER }
    : undefined;

describe.each([
  ['gateway', GATEWAY_SCHEMA],
  ['broker', BROKER_SCHEMA],
])("the %s's JSON Schema", (name, source) => {
  test('is made from its validation (update with: npm run api)', async () => {
    // The values as they are once read: the schema asks for the clean spelling.
    const schema = toJsonSchema(source, {
      typeMode: 'output',
      errorMode: 'ignore',
      overrideSchema,
    });
    const text = await format(JSON.stringify({ title: `silent-token ${name}`, ...schema }), {
      parser: 'json',
      printWidth: 100,
    });
    await expect(text).toMatchFileSnapshot(join(ROOT, `schema/${name}.json`));
  });

  test('takes the stored config, and refuses what the server refuses', () => {
    const isValid = new Ajv().compile(read(`schema/${name}.json`));
    const config = read(`test/fixtures/${name}-config-v1.json`);
    const changes = [
      {},
      { $schema: 'x', listen: undefined, logLevel: undefined },
      { publicUrl: undefined },
      { clients: [] },
      { listen: { port: 70_000 } },
      { logLevel: 'loud' },
      { other: 1 },
    ];
    expect(changes.map((change) => isValid({ ...config, ...change }))).toEqual([
      true,
      true,
      false,
      false,
      false,
      false,
      false,
    ]);
  });
});
