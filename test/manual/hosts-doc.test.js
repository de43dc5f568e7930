import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/process.js';

const read = (file) => readFileSync(join(ROOT, 'test/interop/hosts/recipes', file), 'utf8');
const page = readFileSync(join(ROOT, 'docs/broker/README.md'), 'utf8');

test('the page of hosts shows its files as the suite of providers runs them', () => {
  const files = ['options.js', 'express.js', 'app/auth/[...path]/route.js', 'bun.js', 'deno.js'];
  // recipes.test.js runs Hono's.
  const others = page.replace(/^## Hono\n.*?(?=^## )/ms, '');
  expect([...others.matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code)).toEqual(
    files.map((file) => `// ${file}\n${read(file)}`),
  );
});

test.each(Object.entries({ express: 'Express', next: 'Next.js', bun: 'Bun', deno: 'Deno' }))(
  'it names the version of %s that the suite pins',
  (name, title) => {
    expect(page).toContain(`${title} ${JSON.parse(read('package.json')).dependencies[name]}`);
  },
);
