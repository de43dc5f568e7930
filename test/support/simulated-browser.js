import { build } from 'vite';
import { createCookieJar, siteOf } from './cookie-jar.js';
import { formIn } from './forms.js';
import { ROOT } from './process.js';

/** Today's script, straight from the source. */
export async function bundleScript() {
  const lib = { entry: `${ROOT}/src/browser/script/index.ts`, formats: ['iife'], name: 'unused' };
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, minify: false, lib },
  });
  return output[0].code;
}

const compiled = new Map();
function runScript(script, window) {
  if (!compiled.has(script))
    compiled.set(script, new Function('window', `with (window) {\n${script}\n}`));
  compiled.get(script)(window);
}

/**
 * Tabs that run the real script over cookie rules and CORS, fast enough for thousands of steps.
 * `serve(request)` is the network. At a login form, `person` logs in, with `remember` if set.
 * A consent page goes into `asked`, and gets `answer` if that is set.
 */
export function simulateBrowser({ script, serve, policy = 'blocked' }) {
  const jar = createCookieJar(policy);
  const channels = new Set();
  const browser = {
    jar,
    person: undefined,
    remember: false,
    answer: undefined,
    asked: [],
    forms: 0,
    serving: 0,
    visited: [],
    messages: [],
  };

  async function request(url, { top = url, headers, withCookies = true, hold, ...init }) {
    const cookie = withCookies && jar.header(url, top);
    browser.serving++;
    const sent = new Request(url, { ...init, headers: { ...headers, ...(cookie && { cookie }) } });
    const response = await serve(sent).finally(() => browser.serving--);
    await hold;
    if (withCookies) jar.store(response.headers.getSetCookie(), url, top);
    return response;
  }

  /**
   * Follows redirects and fills in forms. `opener` gets what the last page posts. `from` is the origin
   * of the page that navigates, which shows itself as the referrer unless `hidesReferrer`.
   */
  browser.navigate = async (start, { opener, init: first, from, hidesReferrer } = {}) => {
    for (let url = start, init = first, hops = 0; hops < 20; hops++) {
      browser.visited.push(url);
      const source = from && {
        'sec-fetch-site': from === new URL(url).origin ? 'same-origin' : 'cross-site',
        ...(!hidesReferrer && { referer: `${from}/` }),
      };
      const response = await request(url, {
        ...init,
        headers: { 'sec-fetch-dest': 'document', ...source, ...init?.headers },
      });
      const html = await response.text();
      let next = response.headers.get('location');
      init = undefined;
      if (html.includes('name="login"') && browser.person) {
        browser.forms++;
        const body = new URLSearchParams({
          login: browser.person,
          remember: browser.remember ? 'on' : '',
        });
        [next, init] = [url, { method: 'POST', body }];
      }
      if (html.includes('value="allow"')) {
        browser.asked.push(html);
        if (browser.answer) [next, init] = formIn(html, { answer: browser.answer });
      }
      if (init) from &&= new URL(url).origin;
      const code = /<script[^>]*>(.*)<\/script>/s.exec(html)?.[1];
      if (code) {
        const { hash, pathname } = new URL(url);
        const replace = (target) => {
          next = target;
          from &&= new URL(url).origin;
        };
        const location = { hash, pathname, replace };
        const document = { querySelector: () => ({}) };
        new Function('opener', 'history', 'location', 'document', code)(
          opener?.(url),
          { replaceState() {} },
          location,
          document,
        );
      }
      if (!next) return { url, status: response.status, html };
      url = new URL(next, url).href;
    }
    throw new Error('Too many redirects.');
  };

  browser.open = (href, pageScript = script) => {
    const { origin } = new URL(href);
    const events = new EventTarget();
    const clients = [];
    const tab = { holds: [] };

    async function fetch(url, { credentials, signal, method = 'GET', body, headers } = {}) {
      const withCookies = credentials === 'include';
      const crossSite = siteOf(url) !== siteOf(href);
      const access = withCookies && crossSite && { allowed: 'active', blocked: 'none' }[policy];
      const response = await request(url, {
        ...{ method, body, withCookies, top: href },
        hold: url.includes('response_mode=json') ? tab.holds.shift() : undefined,
        headers: {
          ...headers,
          origin,
          'sec-fetch-site': crossSite ? 'cross-site' : 'same-site',
          ...(access && { 'sec-fetch-storage-access': access }),
        },
      });
      signal?.throwIfAborted();
      const allowed = response.headers.get('access-control-allow-origin');
      if (allowed !== origin && (withCookies || allowed !== '*'))
        throw new TypeError('Refused by CORS.');
      return response;
    }

    function open() {
      const popup = { closed: false, focus() {}, close: () => (popup.closed = true) };
      const opener = (url) => ({
        postMessage(data, target) {
          const event = Object.assign(new Event('message'), {
            data,
            source: popup,
            origin: new URL(url).origin,
          });
          if (target === origin) events.dispatchEvent(event);
        },
      });
      popup.location = Object.defineProperty({}, 'href', {
        set(url) {
          tab.popup = browser.navigate(url, { opener, from: origin });
        },
      });
      return popup;
    }

    class BroadcastChannel {
      constructor(name) {
        this.key = `${origin} ${name}`;
        channels.add(this);
      }
      postMessage(data) {
        browser.messages.push(data);
        for (const other of channels) {
          if (other !== this && other.key === this.key)
            setImmediate(() => channels.has(other) && other.onmessage?.({ data }));
        }
      }
      close() {
        channels.delete(this);
      }
    }

    const location = {
      href,
      origin,
      hash: '',
      assign: (url) => void (tab.left = browser.navigate(url, { from: origin })),
    };
    const window = Object.assign(Object.create(null), {
      ...{
        crypto,
        AbortSignal,
        TextDecoder,
        structuredClone,
        fetch,
        open,
        BroadcastChannel,
        location,
      },
      document: Object.assign(new EventTarget(), {
        baseURI: href,
        hasFocus: () => false,
        currentScript: { dataset: {} },
      }),
      addEventListener: events.addEventListener.bind(events),
      removeEventListener: events.removeEventListener.bind(events),
      dispatchEvent: events.dispatchEvent.bind(events),
    });
    window.globalThis = window;
    runScript(pageScript, window);

    return Object.assign(tab, {
      window,
      fetch,
      createClient(options) {
        clients.push(window.SilentToken.createClient(options));
        return clients.at(-1);
      },
      /** The server answers the next silent request at once, but its reply waits for the result's call. */
      holdNextReply() {
        let release;
        tab.holds.push(new Promise((resolve) => (release = resolve)));
        return release;
      },
      close: () => clients.forEach((client) => client.dispose()),
    });
  };
  return browser;
}

/** Whom a call gave a token for, or its error's code. */
export const who = (call) =>
  call.then(
    ({ claims }) => claims.sub,
    ({ code }) => code,
  );
