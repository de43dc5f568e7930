import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { StoreError } from '../../src/server/store/index.js';
import { onPath } from '../support/debian.js';
import { compileStore, filesIn, HOUR, newFolder, open } from './support.js';

const modeOf = (path) => fs.statSync(path).mode & 0o777;
const IN_USE = /in use by another broker.*Redis/;

afterEach(() => vi.useRealTimers());

describe('the folder', () => {
  test('is made private, with all that is in it, and names no key', async () => {
    const parent = newFolder();
    const store = await open(` ${join(parent, 'a/data')} `);
    await store.swap('Session', undefined, 'one', HOUR);
    const entries = fs.readdirSync(parent, { recursive: true });
    expect(entries).toContain('a/data/values');
    for (const entry of entries) {
      const path = join(parent, entry);
      expect(modeOf(path)).toBe(fs.statSync(path).isDirectory() ? 0o700 : 0o600);
      expect(entry).not.toMatch(/[A-Z]|session/);
    }
  });

  test('is tightened if it is loose and holds nothing else', async () => {
    const folder = newFolder();
    fs.chmodSync(folder, 0o755);
    expect((await open(folder)).lines).toEqual([expect.stringContaining('now 700')]);
    expect(modeOf(folder)).toBe(0o700);
  });

  test('is refused, and left alone, if it is loose and holds other things', async () => {
    const folder = newFolder();
    fs.chmodSync(folder, 0o755);
    fs.writeFileSync(join(folder, 'notes'), '');
    await expect(open(folder)).rejects.toThrow('chmod 700');
    expect([modeOf(folder), fs.readdirSync(folder)]).toEqual([0o755, ['notes']]);
  });

  test('cannot be a file', async () => {
    const file = join(newFolder(), 'file');
    fs.writeFileSync(file, '');
    await expect(open(file)).rejects.toThrow(StoreError);
  });
});

describe('expiry', () => {
  test('follows Date.now(), and a read removes the file', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const folder = newFolder();
    const store = await open(folder);
    await store.swap('k', undefined, 'one', HOUR);
    vi.setSystemTime(Date.now() + HOUR - 1);
    expect(await store.get('k')).toBe('one');
    vi.setSystemTime(Date.now() + 1);
    expect(await store.get('k')).toBeUndefined();
    expect(filesIn(folder)).toEqual([]);
  });

  test('the sweep takes expired values and stray drafts, and nothing else', async () => {
    vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
    const folder = newFolder();
    const store = await open(folder);
    await store.swap('live', undefined, 'one', 1e6 * HOUR);
    const [live] = filesIn(folder);
    const foreign = [join(folder, 'notes'), join(dirname(live), 'notes.draft')];
    for (const path of [...foreign, `${live}.draft`]) fs.writeFileSync(path, 'text');
    for (let index = 0; index < 20; index++) await store.swap(`${index}`, undefined, 'v', 1000);

    while (filesIn(folder).length > 3) await vi.advanceTimersByTimeAsync(60_000);
    expect(filesIn(folder).sort()).toEqual([live, ...foreign].sort());
    expect(await store.get('live')).toBe('one');
  });
});

test.each([
  ['empty', (path) => fs.truncateSync(path, 0)],
  ['cut short', (path) => fs.truncateSync(path, fs.statSync(path).size - 1)],
  ['changed', (path) => fs.writeFileSync(path, `${fs.readFileSync(path)}`.replace('one', 'eno'))],
  ['huge', (path) => fs.truncateSync(path, 10_000_000)],
  ['a folder', (path) => (fs.rmSync(path), fs.mkdirSync(path))],
])('a file that is %s reads as absent, is logged once, and can be replaced', async (_, damage) => {
  const folder = newFolder();
  const store = await open(folder);
  await store.swap('k', undefined, 'one', HOUR);
  damage(filesIn(folder)[0]);
  expect([await store.get('k'), await store.get('k')]).toEqual([undefined, undefined]);
  expect(await store.swap('k', undefined, 'two', HOUR)).toBe(true);
  expect(await store.get('k')).toBe('two');
  expect(store.lines).toEqual([expect.stringContaining('damaged')]);
});

test('a file of the first format keeps opening', async () => {
  const folder = newFolder();
  const name = '8254c329a92850f6d539dd376f4816ee2764517da5e0235514af433164480d7a.value';
  fs.mkdirSync(join(folder, 'values/82'), { recursive: true });
  fs.writeFileSync(join(folder, 'values/82', name), 'st1 8c0f42e2 9999999999999\none');
  expect(await (await open(folder)).get('k')).toBe('one');
});

describe.each([
  ['short', 'data'],
  ['long', 'long-name'.repeat(25)],
])('with a %s path', (_, name) => {
  test('a second openStore is refused, by any name, until the first closes', async () => {
    const parent = newFolder();
    const first = await open(join(parent, name));
    fs.symlinkSync(name, join(parent, 'alias'));
    await expect(open(join(parent, name))).rejects.toThrow(IN_USE);
    await expect(open(join(parent, 'alias'))).rejects.toThrow(IN_USE);
    await first.close();
    await (await open(join(parent, name))).close();
    expect(fs.readdirSync(join(parent, name))).toEqual(['values']);
  });

  test('another process keeps it, even while stopped, until it is killed', async () => {
    const folder = join(newFolder(), name);
    const owner = (await compileStore())(
      folder,
      `await openStore(location, console.log); console.log('open'); process.stdin.resume();`,
    );
    await owner.printed(/open\n/);
    await expect(open(folder)).rejects.toThrow(IN_USE);
    owner.child.kill('SIGSTOP');
    await expect(open(folder)).rejects.toThrow(IN_USE);
    await owner.kill();
    await open(folder);
    expect(fs.readdirSync(folder)).toHaveLength(2);
  });
});

test('of several that open it at once, never two get it', async () => {
  const folder = newFolder();
  const results = await Promise.allSettled([1, 2, 3, 4].map(() => open(folder)));
  const refusals = results.filter(({ reason }) => IN_USE.test(reason?.message));
  expect(refusals.length).toBeGreaterThanOrEqual(3);
});

test('an open store does not keep its process alive', async () => {
  const run = await compileStore();
  expect(await run(newFolder(), 'await (await openStore(location)).check()').exited).toBe(0);
});

test('kill -9 of a writer leaves each value whole, and no older than was confirmed', async () => {
  const [run, folder] = [await compileStore(), newFolder()];
  const lives = { a: HOUR, b: HOUR, c: 240_000, d: 240_000 };
  for (let round = 1; round <= 8; round++) {
    const writer = run(
      folder,
      `const store = await openStore(location, console.log);
       Object.entries(${JSON.stringify(lives)}).forEach(async ([key, life]) => {
         for (let value = await store.get(key); ; ) {
           const count = parseInt(value ?? 0) + 1;
           await store.swap(key, value, (value = (count + ',').repeat(10_000)), life);
           console.log(key + count);
         }
       });`,
    );
    for (const key of Object.keys(lives)) await writer.printed(RegExp(`(${key}[^]*?){${round}}`));
    await writer.kill();

    const store = await open(folder);
    for (const key of Object.keys(lives)) {
      const confirmed = Number(
        [...writer.output.matchAll(RegExp(`${key}(\\d+)\n`, 'g'))].at(-1)[1],
      );
      const value = await store.get(key);
      expect(parseInt(value)).toBeGreaterThanOrEqual(confirmed);
      expect(value === `${parseInt(value)},`.repeat(10_000)).toBe(true);
    }
    expect(store.lines).toEqual([]);
    await store.close();
  }
});

// A limit on the size of files fails a write half-way, as a full disk does, and needs no root.
test.skipIf(!onPath('prlimit'))(
  'with no room writes fail, reads go on, and it recovers',
  async () => {
    const folder = newFolder();
    const user = (await compileStore())(
      folder,
      `const store = await openStore(location, console.log);
     const tell = (promise) => promise.catch((error) => error.constructor.name + error.message);
     await store.swap('k', undefined, 'old', ${HOUR});
     console.log('open');
     for await (const step of process.stdin) {
       const swapped = await tell(store.swap('k', 'old', 'new', ${HOUR}));
       const results = [swapped, await tell(store.check()), await store.get('k')];
       console.log(step + JSON.stringify(results));
     }`,
    );
    async function tryWithLimit(limit) {
      execFileSync('prlimit', [`--pid=${user.child.pid}`, `--fsize=${limit}:`]);
      user.child.stdin.write(`limit ${limit}`);
      return JSON.parse((await user.printed(RegExp(`limit ${limit}(.*)\n`)))[1]);
    }
    await user.printed(/open\n/);
    const noRoom = expect.stringMatching(/^StoreError.*has no room/);
    expect(await tryWithLimit(10)).toEqual([noRoom, noRoom, 'old']);
    expect(filesIn(folder)).toHaveLength(1);
    expect(await tryWithLimit(1_000_000)).toEqual([true, null, 'new']);
  },
);

test('a write that hangs is given up promptly, and one behind it is never made', async () => {
  const folder = newFolder();
  const store = await open(folder);
  await store.swap('k', undefined, 'old', HOUR);
  // Opening a named pipe blocks until it has a reader.
  const draft = `${filesIn(folder)[0]}.draft`;
  execFileSync('mkfifo', [draft]);
  const swaps = [store.swap('k', 'old', 'first', HOUR), store.swap('k', 'old', 'second', HOUR)];
  await Promise.all(swaps.map((swap) => expect(swap).rejects.toThrow('did not answer')));
  expect(await store.get('k')).toBe('old');
  await fs.promises.readFile(draft);
  // A pipe cannot be flushed, so the first write fails too.
  expect(await store.swap('k', 'old', 'third', HOUR)).toBe(true);
});
