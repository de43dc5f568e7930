import type { RequestHandler } from 'msw';
import { STAND_IN_ORIGIN, type PageGlobals } from '../../protocol/index.js';
import { createHandlers, type Sites } from './handlers.js';
import { clearPageMemory, clearPageStorage } from './page-memory.js';
import { readBrokerClients } from './provider/broker/clients.js';
import { createProvider, type MockProviderOptions, type ProviderCore } from './provider/index.js';
import { simulateWindows, type SimulateSignInOptions } from './windows.js';

export type { MockFault, MockProviderOptions, MockRequest } from './provider/index.js';

/** A small OpenID Connect provider behind the real middleware, which a test can steer. */
export interface MockProvider extends ProviderCore {
  /** For msw's `setupServer` or `setupWorker`. */
  readonly handlers: RequestHandler[];
}

/** The browser's part in one test, which `reset()` ends. */
interface TestBrowser {
  sites: Sites;
  /** Set while `simulateSignIn` is in effect. */
  restoreWindows?: () => void;
}

const browsers = new WeakMap<MockProvider, TestBrowser>();

/** Makes a mock provider. Nobody is signed in until `signIn()`. */
export function createMockProvider(options: MockProviderOptions = {}): MockProvider {
  const core = createProvider(options);
  const isBroker = !!readBrokerClients(options);
  if (!('location' in globalThis))
    (globalThis as PageGlobals)[STAND_IN_ORIGIN] = 'http://localhost';

  const browser: TestBrowser = { sites: new Map() };
  // Only a sign-in lifts a sign-out that is remembered, so a plain mock with no windows remembers none.
  const currentSites = (): Sites | undefined =>
    isBroker || browser.restoreWindows ? browser.sites : undefined;
  const resetCore = core.reset;
  const provider = Object.assign(core, {
    handlers: createHandlers(core, currentSites),
    reset() {
      resetCore();
      browser.restoreWindows?.();
      // A new map, so that a reply that is still on its way writes to the old one.
      Object.assign(browser, { sites: new Map(), restoreWindows: undefined });
      clearPageMemory();
      clearPageStorage();
    },
  });
  browsers.set(provider, browser);
  return provider;
}

/**
 * Lets `client.signIn()` finish under happy-dom or jsdom, by popup or by redirect, until the
 * provider's `reset()`.
 * @throws TypeError where there is no window.
 */
export function simulateSignIn(provider: MockProvider, options: SimulateSignInOptions = {}): void {
  const browser = browsers.get(provider);
  if (!browser) throw new TypeError('simulateSignIn takes the result of createMockProvider.');
  if (!('document' in globalThis))
    throw new TypeError('simulateSignIn needs a window. Run this test under happy-dom or jsdom.');
  browser.restoreWindows?.();
  browser.restoreWindows = simulateWindows(provider, options);
}
