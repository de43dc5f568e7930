import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from './until.js';

const ELEMENT = 'element-6066-11e4-a52e-4f735466cecf';
const KEYS = { Tab: '\uE004', Enter: '\uE006' };

/** Runs in the page. Puppeteer's `a >>> b` finds `b` at any depth of shadow roots under `a`. */
function find(selector) {
  const rootsUnder = (node) => [
    node,
    ...[node, ...node.querySelectorAll('*')].flatMap((element) =>
      element.shadowRoot ? rootsUnder(element.shadowRoot) : [],
    ),
  ];
  const [first, ...rest] = selector.split('>>>');
  let found = first.trim() ? [...document.querySelectorAll(first)] : [document];
  for (const part of rest) {
    found = found.flatMap(rootsUnder).flatMap((root) => [...root.querySelectorAll(part)]);
  }
  if (!found[0]) throw new Error(`No element found for selector: ${selector}`);
  return found[0];
}

/** Runs in the page. Keeps the outcome of `run` there, for `collect` to fetch. */
function begin(id, run) {
  const calls = (window[Symbol.for('webdriver calls')] ??= {});
  calls[id] = { pending: true };
  const succeed = (value) => (calls[id] = { json: JSON.stringify({ value }) });
  const fail = (error) => (calls[id] = { error: String(error?.message ?? error) });
  try {
    const result = run();
    if (typeof result?.then === 'function') Promise.resolve(result).then(succeed).catch(fail);
    else succeed(result);
  } catch (error) {
    fail(error);
  }
}

/** Runs in the page. */
function collect(id) {
  const outcome = window[Symbol.for('webdriver calls')]?.[id];
  return outcome && { ...outcome, url: location.href };
}

/** Runs in the page. It differs between any two entries of the history, and after a reload. */
function whereAmI() {
  const mark = (window[Symbol.for('webdriver document')] ??= Math.random());
  return { place: `${mark} ${location.href}`, loaded: document.readyState === 'complete' };
}

const literals = (values) => values.map((value) => JSON.stringify(value) ?? 'undefined').join();

/** The part of puppeteer's `Page` that the tests use. Arguments and results travel as JSON. */
export function createPage(browser, inWindow) {
  let url = 'about:blank';
  let refreshing;

  const inThisWindow = (work) =>
    inWindow(work).catch((error) => {
      throw error.code === 'no such window' ? new Error('Target closed', { cause: error }) : error;
    });
  const command = (...request) => inThisWindow((send) => send(...request));

  /**
   * WebKit never answers a script that meets a navigation to another process. So while there is no
   * answer, `again` is sent, which must give the same answer and have no effect.
   */
  const execute = (first, again = first) =>
    inThisWindow(async (send) => {
      const attempts = [];
      for (let script = first; ; script = again) {
        attempts.push(
          send('POST', '/execute/sync', { script, args: [] }).then((value) => ({ value })),
        );
        const answer = await Promise.race([...attempts, sleep(1000, undefined, { ref: false })]);
        if (answer) return answer.value;
      }
    });

  // A promise is polled: to wait in WebDriver would block the popup that is to settle it.
  async function evaluate(expression) {
    const id = literals([randomUUID()]);
    const collecting = `return (${collect})(${id})`;
    let outcome = await execute(
      `(${begin})(${id}, () => (${expression})); ${collecting}`,
      collecting,
    );
    while (outcome?.pending) outcome = await sleep(10).then(() => execute(collecting));
    if (!outcome) throw new Error('Execution context was destroyed.');
    url = outcome.url;
    if ('error' in outcome) throw new Error(outcome.error);
    return JSON.parse(outcome.json).value;
  }

  async function navigate(path, body = {}) {
    const before = await until(() => page.evaluate(whereAmI));
    await command('POST', path, body);
    await until(async () => {
      const { place, loaded } = await page.evaluate(whereAmI);
      return loaded && place !== before.place;
    });
  }

  const page = {
    browser: () => browser,
    goto: (target) => navigate('/url', { url: target }),
    reload: () => navigate('/refresh'),
    goBack: () => navigate('/back'),

    /** The URL as of the last command. A call also asks anew, so poll it to see a navigation. */
    url() {
      refreshing ??= evaluate('0')
        .catch(() => {})
        .finally(() => (refreshing = undefined));
      return url;
    },

    evaluate: (code, ...args) =>
      evaluate(typeof code === 'string' ? code : `(${code})(${literals(args)})`),
    $eval: (selector, code, ...args) =>
      evaluate(`(${code})((${find})(${literals([selector])}), ${literals(args)})`),

    async click(selector, { count = 1, delay = 0 } = {}) {
      const point = await page.$eval(selector, (element) => {
        element.scrollIntoView({ block: 'nearest', inline: 'nearest', behavior: 'instant' });
        const { x, y, width, height } = element.getBoundingClientRect();
        if (!width || !height) throw new Error('Node is not clickable');
        return { x: Math.floor(x + width / 2), y: Math.floor(y + height / 2) };
      });
      const once = [
        { type: 'pointerDown', button: 0 },
        ...(delay ? [{ type: 'pause', duration: delay }] : []),
        { type: 'pointerUp', button: 0 },
      ];
      const actions = [
        { type: 'pointerMove', duration: 0, ...point },
        ...Array(count).fill(once).flat(),
      ];
      await command('POST', '/actions', { actions: [{ type: 'pointer', id: 'mouse', actions }] });
    },

    keyboard: {
      async press(key) {
        const actions = ['keyDown', 'keyUp'].map((type) => ({ type, value: KEYS[key] ?? key }));
        await command('POST', '/actions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
      },
    },

    async type(selector, text) {
      const element = await execute(`return (${find})(${literals([selector])})`);
      await command('POST', `/element/${element[ELEMENT]}/value`, { text });
    },

    bringToFront: async () => void (await evaluate('0')),
    close: async () => void (await command('DELETE', '/window')),

    async screenshot({ path } = {}) {
      const image = Buffer.from(await command('GET', '/screenshot'), 'base64');
      if (path) await writeFile(path, image);
      return image;
    },
  };
  return page;
}
