import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { createBroker } from 'silent-token/broker';
import { afterEach, beforeEach, onTestFinished, vi } from 'vitest';
import { createHostedProvider } from './hosted-provider.js';
import { membersOf } from './http.js';
import { CLIENT_SECRET, SECRET } from './process.js';
import { bundleScript, simulateBrowser } from './simulated-browser.js';

export const script = await bundleScript();
export const [BROKER, ISSUER] = ['https://auth.widget.test', 'https://tenant.hosted.test/'];
export const [A, B, OWN_SITE] = [
  'https://site-a.test',
  'https://site-b.test',
  'https://app.widget.test',
];
export const API = 'https://api.widget.test';

export const CONFIG = {
  publicUrl: BROKER,
  provider: { issuer: ISSUER, clientId: 'abc123' },
  clients: {
    widget: {
      origins: [A, B, OWN_SITE],
      returnUrls: [`${A}/bye`],
      scopes: ['profile', 'orders', 'groups'],
      resources: [API],
    },
    other: { origins: [A] },
  },
};

const rsaPairs = [];
let used = 0;

/** For a test that starts afresh many times. */
export const reuseKeysAcrossRuns = () => void (used = 0);

// Making a broker's keys takes longer than most tests do. No two keys within one test are the same.
beforeEach(() => {
  const generateKey = crypto.subtle.generateKey.bind(crypto.subtle);
  used = 0;
  vi.spyOn(crypto.subtle, 'generateKey').mockImplementation((algorithm, ...rest) =>
    algorithm.name === 'RSASSA-PKCS1-v1_5' && rest[0]
      ? (rsaPairs[used++] ??= generateKey(algorithm, ...rest))
      : generateKey(algorithm, ...rest),
  );
});

export function useFakeDate() {
  beforeEach(() => vi.useFakeTimers({ toFake: ['Date'] }));
  afterEach(() => vi.useRealTimers());
}

export const pass = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);

export function makeFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A person's browser, with what the tests of a broker at `authority` do in it. */
export function personAt(authority, serve, person, policy) {
  const browser = simulateBrowser({ script, serve, policy });
  browser.person = person;

  /** A client on a page that has just loaded. */
  browser.load = (site = A, options, pageScript) => {
    const tab = browser.open(site, pageScript);
    onTestFinished(tab.close);
    return { ...tab.createClient({ authority, clientId: 'widget', ...options }), tab };
  };
  browser.loseOwnCookies = () =>
    browser.jar.remove(({ host, partition }) => host === new URL(authority).hostname && !partition);
  /** One silent request by hand: the reply's status and members, and its token's claims. */
  browser.ask = async (extra, site = A) => {
    const query = new URLSearchParams({
      client_id: 'widget',
      response_type: 'id_token',
      response_mode: 'json',
      nonce: 'n',
      ...extra,
    });
    const response = await browser
      .open(site)
      .fetch(`${authority}/connect/authorize?${query}`, { credentials: 'include' });
    const members = membersOf(await response.text());
    return {
      status: response.status,
      ...members,
      ...(members.token && { claims: decodeJwt(members.token) }),
    };
  };
  return browser;
}

/** Whose token a silent request gets, or its error. */
export const outcome = (browser, ...args) =>
  browser.ask(...args).then(({ claims, error }) => claims?.sub ?? error);

/** As a page does it that has a token. Gives the page at which the user ends up. */
export async function signOutEverywhere(browser, site = A) {
  const page = browser.load(site);
  await page.getToken().catch(() => {});
  await page.signOut({ everywhere: true });
  const left = await page.tab.left;
  if (!left.html.includes('Sign out everywhere?')) return left;
  return browser.navigate(left.url, {
    init: { method: 'POST', headers: { origin: new URL(left.url).origin } },
  });
}

/** A broker in this process before a hosted provider, and Alice's browser. */
export function setUpBroker({ habits, policy, provider: providerOptions, ...changes } = {}) {
  const options = {
    ...CONFIG,
    store: makeFolder(),
    secret: SECRET,
    clientSecret: CLIENT_SECRET,
    ...changes,
  };
  options.provider = { ...CONFIG.provider, ...providerOptions };
  const world = { logs: [], options, seen: [] };
  const provider = createHostedProvider(
    habits?.issuer ?? options.provider.issuer,
    `${options.publicUrl}/callback`,
    habits,
  );
  vi.stubGlobal('fetch', (url, init) => {
    const aborted = new Promise((_, reject) =>
      init?.signal?.addEventListener('abort', () => reject(init.signal.reason)),
    );
    return Promise.race([provider.handle(new Request(url, init)), aborted]);
  });

  let broker;
  world.restart = async (newOptions, create = createBroker) => {
    const closing = broker?.close();
    if (closing) await closing;
    broker = create({ ...options, ...newOptions, log: (line) => world.logs.push(line) });
  };
  world.restart();
  onTestFinished(() => broker.close());

  /** The network. `seen` keeps all that the broker has sent to a browser. */
  async function serve(request) {
    if (!request.url.startsWith(new URL(options.publicUrl).origin)) {
      const sites = Object.values(options.clients ?? {}).flatMap(({ origins }) => origins);
      return sites.some((site) => request.url.startsWith(site))
        ? new Response('A page')
        : provider.handle(request);
    }
    const response = await (world.mounted ?? broker).fetch(request);
    world.seen.push(`${[...response.headers]} ${await response.clone().text()}`);
    return response;
  }
  const browserOf = (person, ownPolicy = policy) =>
    personAt(options.publicUrl, serve, person, ownPolicy);
  const call = (path, init) => serve(new Request(options.publicUrl + path, init));
  return Object.assign(world, {
    provider,
    browserOf,
    serve,
    call,
    alice: browserOf('alice'),
    broker: () => broker,
  });
}
