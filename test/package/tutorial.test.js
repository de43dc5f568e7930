import { execSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { replaceAll } from '../recipes/samples.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { freePort } from '../support/free-port.js';
import { CLI, ROOT, startNode } from '../support/process.js';
import { BUTTON, inPage, SIGNED_OUT, stateOf } from '../support/two-lines.js';
import { answer } from '../support/user.js';

const { name, version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Saves each file and runs each command of a text, in a new folder. */
function createReader() {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-tutorial-'));
  const running = new Map();
  onTestFinished(async () => {
    await Promise.all([...running.values()].map(({ stop }) => stop()));
    rmSync(folder, { recursive: true });
  });

  async function run(command) {
    const [program, ...args] = command.split(' ');
    if (command.startsWith('npm install')) {
      // Linked, since install.test.js has the real tarball's install.
      mkdirSync(join(folder, 'node_modules'));
      for (const one of args.slice(1)) {
        const isOurs = one === `./${name}-${version}.tgz`;
        symlinkSync(
          isOurs ? ROOT : join(ROOT, 'node_modules', one),
          join(folder, 'node_modules', isOurs ? name : one),
        );
      }
    } else if (program === 'node' || command.startsWith(`npx ${name} `)) {
      await running.get(command)?.stop();
      running.set(
        command,
        startNode(program === 'node' ? args : [CLI, ...args.slice(1)], { cwd: folder }),
      );
      await running.get(command).printed(/running|Mock provider at/);
    } else execSync(command, { cwd: folder });
  }

  return async (text) => {
    for (const [, before, language, code] of text.matchAll(/^([^]*?)^```(\w+)\n([^]*?)^```/gm)) {
      if (language === 'sh') {
        for (const command of code.trim().split('\n')) await run(command);
        continue;
      }
      const file = /^\/\/ (\S+)\n/.exec(code)?.[1] ?? /`(\S+)`:\s*$/.exec(before)[1];
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), code);
    }
  };
}

test('the tutorial works as it is written', async () => {
  const ports = {};
  for (const port of [8400, 8401, 3000, 8081, 8082]) ports[port] = await freePort();
  const text = replaceAll(readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8'), ports);
  const [first, second] = text.split(/^(?=## 6\.)/m);
  const promised = [...text.matchAll(/API answers `(.+?)`/g)].map(([, words]) => words);
  const opened = [...text.matchAll(/Open `(.+?)`/g)].map(([, url]) => url);
  const follow = createReader();
  const chromium = await startBrowser('chromium', { cookies: 'blocked' });
  onTestFinished(chromium.close);

  async function popupOf(page, url) {
    await page.goto(url);
    await stateOf(page).toMatch(SIGNED_OUT);
    await page.bringToFront();
    return clickForPopup(page, BUTTON);
  }
  async function signIn(page, person) {
    const popup = await popupOf(page, opened[0]);
    await until(() => popup.$eval('input', (input, value) => (input.value = value), person));
    await press(popup, 'button[name=login]');
    await stateOf(page).toBe('signed-in');
  }
  async function clickAndCompare(page, method) {
    await page.bringToFront();
    await page.click(`[value=${method}]`);
    await inPage(page, () => document.getElementById('answer').textContent).toBe(promised.shift());
  }

  await follow(first);
  const ada = await chromium.browser.newPage();
  await signIn(ada, 'Ada');
  await clickAndCompare(ada, 'GET');
  await clickAndCompare(ada, 'DELETE');
  await ada.reload();
  await stateOf(ada).toBe('signed-in');
  const grace = await (await chromium.browser.createBrowserContext()).newPage();
  await signIn(grace, 'Grace');
  await clickAndCompare(grace, 'DELETE');

  await follow(second);
  const isSignedIn = () =>
    ada.$eval('silent-token-button', (one) => one.getAttribute('state') === 'signed-in');
  await answer(await popupOf(ada, opened[1]), '[value=allow]', isSignedIn);
  await clickAndCompare(ada, 'GET');
  await clickAndCompare(ada, 'DELETE');
  const account = await chromium.open(opened[2]);
  await answer(account, '[name=site][value=puppies] ~ button', () =>
    account.$eval('[role=status]', () => true),
  );
  await ada.reload();
  await stateOf(ada).toMatch(SIGNED_OUT);
  expect(promised).toEqual([]);
});
