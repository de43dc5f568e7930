import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { openStore, StoreError } from '../../src/server/store/index.js';
import { ROOT, startNode } from '../support/process.js';

export const HOUR = 3_600_000;

/** An empty private folder, for the length of the test. */
export function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A store for the length of the test, with what it has logged as `lines`. */
export async function open(location) {
  const lines = [];
  const store = await openStore(location, (line) => lines.push(line));
  onTestFinished(store.close);
  return { ...store, lines };
}

/** Expects a read, a write and a check each to fail for this reason. */
export const expectFailures = (store, reason) =>
  Promise.all(
    [store.get('k'), store.swap('other', undefined, 'v', HOUR), store.check()].map(async (call) => {
      await expect(call).rejects.toThrow(StoreError);
      await expect(call).rejects.toThrow(reason);
    }),
  );

export const readManual = () => readFileSync(join(ROOT, 'docs/broker/stores.md'), 'utf8');

/** The rules after the password, in the manual's `ACL SETUSER` line that has this one. */
export function documentedRules(rule) {
  const lines = [...readManual().matchAll(/^ACL SETUSER \S+ on >\S+ (.*)/gm)];
  return lines.map(([, rules]) => rules.split(' ')).find((rules) => rules.includes(rule));
}

/** The paths of the regular files under a folder. */
export function filesIn(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
}

/**
 * Compiles the store to where no package is installed. The result runs a script in a process of its
 * own, which has `openStore` and `location`.
 */
export async function compileStore() {
  const { default: typescript } = await import('typescript');
  const [source, target] = [join(ROOT, 'src/server/store'), newFolder()];
  const compilerOptions = { target: 'ES2022', module: 'ES2022' };
  writeFileSync(join(target, 'package.json'), '{"type":"module"}');
  for (const file of filesIn(source)) {
    const path = target + file.slice(source.length).replace(/ts$/, 'js');
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typescript.transpile(readFileSync(file, 'utf8'), compilerOptions));
  }
  return (location, script) => {
    const started = startNode([
      '--input-type=module',
      '--eval',
      `import { openStore } from '${pathToFileURL(join(target, 'index.js'))}';
       const location = ${JSON.stringify(location)};
       ${script}`,
    ]);
    started.kill = () => (started.child.kill('SIGKILL'), started.exited);
    onTestFinished(started.kill);
    return started;
  };
}
