import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createMockProvider } from 'silent-token/mock';
import { toNodeMiddleware } from 'silent-token/server';
import { build } from 'vite';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { ROOT } from '../support/process.js';
import { RELEASE_80F54C2 } from '../support/released.js';
import { startSites } from '../support/sites.js';
import {
  BUTTON,
  click,
  ELEMENT,
  ENGINES,
  inPage,
  openTab,
  servePages,
  settledState,
  SIGNED_OUT,
  stateOf,
  WATCH,
} from '../support/two-lines.js';

const library = (path) => readFileSync(join(ROOT, 'node_modules', path));
const pages = {
  '/jquery.js': library('jquery/dist/jquery.min.js'),
  '/turbo.js': library('@hotwired/turbo/dist/turbo.es2017-umd.js'),
};
/** A sign-out is remembered for each client, so each test has one of its own. */
const CLIENT_IDS = Array.from({ length: 100 }, (_, index) => `widget-${index}`);
const unusedIds = CLIENT_IDS.values();
let sites, provider, older, clientId;

async function bundleReact() {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      write: false,
      lib: { entry: join(ROOT, 'test/fixtures/react-page.js'), formats: ['iife'], name: 'React' },
    },
  });
  return output[0].code;
}

beforeAll(async () => {
  sites = await startSites();
  const client = { origins: [sites.a, sites.b], returnUrls: [`${sites.a}/`] };
  const clients = Object.fromEntries([...CLIENT_IDS, 'other'].map((id) => [id, client]));
  provider = createMockProvider({ authority: sites.id, clients });
  sites.handlers.id = toNodeMiddleware(provider.handle);
  const released = await import(pathToFileURL(join(RELEASE_80F54C2.dist, 'mock/index.js')).href);
  older = released.createMockProvider({ authority: sites.provider, clients });
  sites.handlers.provider = toNodeMiddleware(older.handle);
  older.signIn({ sub: 'old' });
  pages['/react.js'] = await bundleReact();
  servePages(sites, pages);
});
beforeEach(() => {
  clientId = unusedIds.next().value;
  provider.reset();
  provider.signIn({ sub: 'ada', name: 'Augusta Ada King-Noel, Countess of Lovelace' });
  pages['/'] = tag();
});
afterAll(() => sites.close());

const url = (id = clientId, server = sites.id) =>
  `${server}/connect/authorize/silent-token/embed.js?client_id=${id}`;
const tag = (attributes = '', ...which) => `<script ${attributes} src="${url(...which)}"></script>`;
const literal = (text) => JSON.stringify(text).replaceAll('</', '<\\/');

/** For `SilentToken.client` and then each button: whose token it gives, or why none. */
const ownersIn = (page) =>
  inPage(page, () =>
    Promise.all(
      [SilentToken, ...document.querySelectorAll('silent-token-button')].map(({ client }) =>
        client
          ? client.getSession().then(
              ({ claims }) => `${claims.sub} ${claims.aud}`,
              ({ code }) => code,
            )
          : 'none',
      ),
    ),
  );

describe.each(ENGINES)('in %s', (engine) => {
  let browser;
  beforeAll(async () => {
    browser = await startBrowser(engine, { cookies: 'allowed', ...sites });
  });
  afterAll(() => browser.close());

  async function open(body, site = sites.a) {
    pages['/page'] = `<!doctype html><meta charset="utf-8">${WATCH}<body>${body}`;
    return openTab(browser, `${site}/page`);
  }
  /** Shows one page after another in one tab. */
  async function forEachPage(bodies, check) {
    const page = await open('');
    for (const [name, body] of Object.entries(bodies)) {
      pages[`/${encodeURIComponent(name)}`] = `<!doctype html>${WATCH}<body>${body}`;
      await page.goto(`${sites.a}/${encodeURIComponent(name)}`);
      await check(page, name).catch((cause) => Promise.reject(new Error(name, { cause })));
      expect(await page.evaluate(() => window.errors), name).toEqual([]);
    }
  }
  const loadByJQuery = (fragment, times = 1) => {
    pages['/fragment'] = fragment;
    return `<script src="/jquery.js"></script>${'<div></div>'.repeat(times)}<script>$('div').each((_, div) => $(div).load('/fragment'))</script>`;
  };
  const windowCount = async () => (await browser.browser.pages()).length;

  test('one client is found, with its options, however the two lines got there', async () => {
    const ours = (attributes = '') => tag(`data-scope="email" ${attributes}`);
    const consent = (inert, place) => `${inert}${ELEMENT}<script>{
      const inert = document.querySelector('[type="text/plain"]'), live = document.createElement('script');
      live.src = inert.src || inert.dataset.src;
      ${place};
    }</script>`;
    await forEachPage(
      {
        "jQuery's load, twice": loadByJQuery(ours() + ELEMENT, 2),
        innerHTML: `${ours()}<div></div><script>document.querySelector('div').innerHTML = ${literal(ours() + ELEMENT)}</script>`,
        'innerHTML over the tag that ran': `<div>${ours()}</div><script>document.querySelector('div').innerHTML += ${literal(ELEMENT)}</script>`,
        React: `<div>${ours()}${ELEMENT}</div><script src="/react.js"></script><script>React.renderTwoLines(document.querySelector('div'), '${url()}')</script>`,
        'a consent tool, in place': consent(ours('type="text/plain"'), 'inert.after(live)'),
        'a consent tool, in the head': consent(
          ours('type="text/plain"').replace(' src=', ' data-src='),
          'document.head.append(live)',
        ),
        'a module': ours('type="module"') + ELEMENT,
        'a module and a script': ours('type="module"') + ELEMENT + ours(),
        'data-cfasync': `${ours('data-cfasync="false"')}${ELEMENT}${ours()}${ELEMENT}`,
      },
      async (page) => {
        await inPage(page, () => [
          ...new Set(
            [...document.querySelectorAll('silent-token-button')].map((one) =>
              one.getAttribute('state'),
            ),
          ),
        ]).toEqual(['signed-in']);
        const same = await page.evaluate(async () => {
          await SilentToken.getToken({ forceRefresh: true });
          return [...document.querySelectorAll('silent-token-button')].every(
            ({ client }) => client === SilentToken.client,
          );
        });
        expect([same, provider.requests.at(-1).params.scope]).toEqual([true, 'openid email']);
      },
    );
  });

  test("two vendors never get each other's token, whatever their releases", async () => {
    const [ours, other, old] = [`ada ${clientId}`, 'ada other', `old ${clientId}`];
    const box = (...tags) => `<section>${tags.join('')}${ELEMENT}</section>`;
    const inert = (...which) => tag('type="text/plain"', ...which);
    const oldTag = tag('', clientId, sites.provider);
    const cases = {
      jQuery: [loadByJQuery(box(tag()) + box(tag('', 'other'))), ours, other],
      modules: [box(tag('type="module"')) + box(tag('type="module"', 'other')), ours, other],
      'inert copies': [box(inert(), tag()) + box(tag('', 'other'), inert('other')), ours, other],
      'one without consent': [box(tag()) + box(inert('other')), ours, 'none'],
      'one in data-src': [
        box(tag()) + box(inert('other').replace(' src', ' data-src')),
        ours,
        'none',
      ],
      'the same id at another server': [
        box(tag()) + box(inert(clientId, sites.provider)),
        ours,
        'none',
      ],
      'an unknown id': [box(tag()) + box(tag('', 'typo')), ours, 'invalid_config'],
      '80f54c2 first': [box(oldTag) + box(tag('type="module"')), old, ours],
      '80f54c2 last': [box(tag()) + box(oldTag), ours, old],
    };
    await forEachPage(
      Object.fromEntries(Object.entries(cases).map(([name, [body]]) => [name, body])),
      (page, name) => ownersIn(page).toEqual(['invalid_config', ...cases[name].slice(1)]),
    );
  });

  test('an unknown client_id is explained in the console, by the button and by every call', async () => {
    const page = await open(
      `<script>window.said = []; console.error = (text) => said.push(text)</script>${tag('', 'typo')}${ELEMENT}`,
    );
    await stateOf(page).toBe('error');
    const why = expect.stringMatching(
      /client_id .* is not among the clients of https:\/\/id\.test/,
    );
    expect(
      await page.evaluate(async () => [
        window.said,
        await SilentToken.getToken().catch(({ message }) => message),
        window.heard,
      ]),
    ).toEqual([[why], why, ['error invalid_config']]);
  });

  const COUNT_POPUPS = `<script>{ const real = open; window.popups = 0; window.open = (...args) => (popups++, real(...args)) }</script>`;

  test('a double click on Sign out, by mouse or by key, signs out', async () => {
    // The button fills its place in every state, so that the second click cannot miss it.
    const page = await open(
      `${COUNT_POPUPS}<style>::part(button) { position: fixed; inset: 0 }</style>${tag()}${ELEMENT}`,
    );
    for (const [round, twice] of [
      () => click(page, { count: 2, delay: 100 }),
      async () => {
        await page.evaluate(() => {
          const host = document.querySelector('silent-token-button');
          host.focus();
          // Timed in the page, where the driver's own delays do not count.
          host.addEventListener('silent-token-signed-out', () =>
            setTimeout(() => host.shadowRoot.querySelector('button').click(), 200),
          );
        });
        await page.keyboard.press('Enter');
      },
    ].entries()) {
      if (round)
        await page
          .$eval(BUTTON, (button) => button.focus())
          .then(() => page.keyboard.press('Enter'));
      await stateOf(page).toBe('signed-in');
      await twice();
      await stateOf(page).toBe('sign-in');
      expect(await page.evaluate(() => window.popups)).toBe(round);
    }
    expect(await page.evaluate(() => window.heard)).toEqual([
      'signed-in ada',
      'signed-out',
      'signed-in ada',
      'signed-out',
    ]);
  });

  test('Space scrolls after a click on the button or the name, and works the button for a keyboard', async () => {
    const page = await open(`${tag()}${ELEMENT}<div style="height: 900vh"></div>`);
    await page.evaluate(() => SilentToken.client.signOut({ remember: true }));
    await stateOf(page).toBe('sign-in');
    for (const target of [BUTTON, 'silent-token-button >>> [part=status]']) {
      await page.click(target);
      await stateOf(page).toBe('signed-in');
      await page.bringToFront();
      await page.keyboard.press(' ');
      await inPage(page, () => scrollY > 0).toBe(true);
      expect(await page.evaluate(() => window.heard.at(-1))).toBe('signed-in ada');
      await page.reload();
      await page.evaluate(() => scrollTo(0, 0));
      await stateOf(page).toBe('signed-in');
    }
    await page.keyboard.press('Tab');
    await page.keyboard.press(' ');
    await stateOf(page).toBe('sign-in');
    expect(
      await page.evaluate(() => document.activeElement.shadowRoot.activeElement.localName),
    ).toBe('button');
  });

  test('a redirect that the provider refuses tells the page and the button why', async () => {
    provider.signOut();
    const page = await open(`<script>window.open = () => null</script>${tag()}${ELEMENT}`);
    await stateOf(page).toMatch(SIGNED_OUT);
    await click(page);
    await press(page, 'button[name=cancel]');
    await stateOf(page).toBe('error');
    expect(
      await page.evaluate(async () => {
        const { code, oauthError, cause } = await SilentToken.getToken().catch((error) => error);
        return [
          code,
          oauthError,
          cause.code,
          SilentToken.client.getState().error.oauthError,
          window.heard,
        ];
      }),
    ).toEqual([
      'login_required',
      'access_denied',
      'provider_error',
      'access_denied',
      ['error access_denied'],
    ]);

    await click(page);
    await press(page, 'button[name=login]');
    await stateOf(page).toBe('signed-in');
  });

  test('a popup whose page has navigated, with no landing, says that the user is not signed in', async () => {
    provider.signOut();
    const page = await open(tag() + ELEMENT, sites.b);
    await stateOf(page).toMatch(SIGNED_OUT);
    const popup = await clickForPopup(page, BUTTON);
    await until(() => popup.evaluate(() => !!document.querySelector('button[name=login]')));
    await page.evaluate(() => void setTimeout(() => location.assign('/elsewhere')));
    await inPage(page, () => location.pathname).toBe('/elsewhere');
    await press(popup, 'button[name=login]');
    await inPage(popup, () => document.body.innerText).toContain('You are not signed in');
    await popup.close();
  });

  test("a page's own open, close, URL and history do not stop a sign-in, or keep its popup open", async () => {
    const windows = (await windowCount()) + 1;
    const globals = {
      var: 'var open = false, close = [], URL = "/api", event = 1, name = 1',
      const:
        'const open = false, close = () => {}, URL = "/api", history = [], performance = 1; class Event {}; class Node {}',
      function: 'function open() {} function close() {}',
    };
    const script = (code) => `<script>${code}</script>${tag()}${ELEMENT}`;
    // The popup then ends on the landing, which has the same globals.
    const toServer = sites.handlers.id;
    sites.handlers.id = (request, response) => {
      if (!request.url.includes('silent_token_origin') || request.url.includes('cut'))
        return toServer(request, response);
      response
        .writeHead(200, { 'content-type': 'text/html' })
        .end('<script>opener = null; location.replace(location + "&cut=1")</script>');
    };
    await forEachPage(
      Object.fromEntries(Object.entries(globals).map(([kind, code]) => [kind, script(code)])),
      async (page, kind) => {
        pages['/'] = script(globals[kind]);
        await settledState(page, `/${kind}`);
        await page.evaluate(() => SilentToken.client.signOut({ remember: true }));
        await stateOf(page).toBe('sign-in');
        await click(page);
        await stateOf(page).toBe('signed-in');
        await expect.poll(windowCount).toBe(windows);
      },
    ).finally(() => (sites.handlers.id = toServer));
  });

  /** Runs in the page. */
  function looks() {
    const host = (frames[0] ?? window).document.querySelector('silent-token-button');
    const { textOverflow } = getComputedStyle(host.shadowRoot.querySelector('[part=status]'));
    return [host.getAttribute('state'), textOverflow];
  }

  test("it keeps its looks through Turbo's morph, and in a frame", async () => {
    const page = await open('');
    const turbo = (text) =>
      `<!doctype html><meta name="turbo-refresh-method" content="morph"><script src="/turbo.js"></script><body><h1>${text}</h1>${tag()}${ELEMENT}`;
    pages['/turbo'] = turbo('Before');
    await page.goto(`${sites.a}/turbo`);
    await stateOf(page).toBe('signed-in');
    pages['/turbo'] = turbo('After');
    await page.evaluate(() => {
      window.host = document.querySelector('silent-token-button');
      window.Turbo.visit(location.href, { action: 'replace' });
    });
    await inPage(page, () => [
      document.querySelector('h1').textContent,
      window.host.isConnected,
    ]).toEqual(['After', true]);
    expect(await page.evaluate(looks)).toEqual(['signed-in', 'ellipsis']);

    await page.evaluate(async () => {
      const frame = Object.assign(document.createElement('iframe'), { src: '/elsewhere' });
      await new Promise((resolve) => (document.body.appendChild(frame).onload = resolve));
      frame.contentDocument.body.append(window.host);
    });
    await inPage(page, looks).toEqual(['signed-in', 'ellipsis']);
  });

  test('in a column of 150 px, no part of any state overlaps another or sticks out', async () => {
    const page = await open(
      `${tag()}<main style="display: flex; flex-wrap: wrap; gap: 12px; width: 720px"></main>`,
    );
    const flaws = await page.evaluate(async () => {
      const user = (name) => ({ status: 'signed-in', claims: { sub: '1', name } });
      const error = { status: 'error', error: { code: 'timeout', message: 'Too slow.' } };
      const variants = [
        [{ status: 'loading' }],
        [{ status: 'signed-out' }],
        [{ status: 'signed-out' }, { 'text-sign-in': 'Mit Benutzerkontoverwaltung anmelden' }],
        [user('Al')],
        [user('Augusta Ada King-Noel, Countess of Lovelace')],
        [user('آدا لوفلايس'), { dir: 'rtl', 'text-sign-out': 'خروج' }],
        [error],
        [
          error,
          { 'text-error': 'Anmeldungsverarbeitungsfehler', 'text-retry': 'Noch einmal versuchen' },
        ],
      ];
      const hosts = [150, 340].flatMap((width) =>
        variants.map(([state, attributes = {}]) => {
          const host = document.createElement('silent-token-button');
          host.client = {
            getState: () => state,
            subscribe: () => () => {},
            getSession: async () => {},
          };
          for (const [name, value] of Object.entries(attributes)) host.setAttribute(name, value);
          const column = document.querySelector('main').appendChild(document.createElement('div'));
          column.style.cssText = `width: ${width}px; outline: 1px dashed #bbb`;
          return column.appendChild(host);
        }),
      );
      await new Promise((resolve) => setTimeout(resolve));
      return hosts.flatMap((host, index) => {
        const column = host.parentNode.getBoundingClientRect();
        const parts = [...host.shadowRoot.querySelector('[part=container]').children].filter(
          (part) => part.offsetWidth > 1,
        );
        const isCut = (part) =>
          part.scrollWidth > part.clientWidth + 1 &&
          getComputedStyle(part).textOverflow !== 'ellipsis';
        const boxes = parts.map((part) => part.getBoundingClientRect());
        const overlap = (a, b) =>
          a !== b &&
          a.left < b.right - 1 &&
          b.left < a.right - 1 &&
          a.top < b.bottom - 1 &&
          b.top < a.bottom - 1;
        const flawed =
          parts.some(isCut) ||
          boxes.some(
            (box) =>
              box.width < 24 ||
              box.left < column.left - 1 ||
              box.right > column.right + 1 ||
              boxes.some((other) => overlap(box, other)),
          );
        return flawed ? [index] : [];
      });
    });
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/button-150-${engine}.png` });
    expect(flaws).toEqual([]);
  });

  test("React's hook asks again after clear()", async () => {
    const page = await open(
      `${tag()}<div></div><script src="/react.js"></script><script>React.renderStatus(document.querySelector('div'), SilentToken.client)</script>`,
    );
    const shown = inPage(page, () => document.querySelector('div').textContent);
    await shown.toBe('signed-in ada');
    provider.signIn({ sub: 'bob' });
    await page.evaluate(() => SilentToken.client.clear());
    await shown.toBe('signed-in bob');
  });

  test('an XML reply in a legacy code page is read as declared, and a long name in it stays readable', async () => {
    const page = await open(tag('data-response-type="code" data-token-format="xml"'));
    const toServer = sites.handlers.id;
    const xml = `<?xml version="1.0" encoding="windows-1252"?><oauth><error>invalid_client</error><error_description>Pr\xfcfe provider.clientAuthentication f\xfcr 5 \x80</error_description></oauth>`;
    sites.handlers.id = (request, response) =>
      request.url === '/connect/token'
        ? response
            .writeHead(400, { 'access-control-allow-origin': '*' })
            .end(Buffer.from(xml, 'latin1'))
        : toServer(request, response);
    const message = await page
      .evaluate(() => SilentToken.getToken().catch((error) => error.message))
      .finally(() => (sites.handlers.id = toServer));
    expect(message).toContain('Prüfe provider.clientAuthentication für 5 €');
  });
});
