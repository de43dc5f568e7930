import type { Fields } from '../../protocol/index.js';
import { clearPageMemory } from './page-memory.js';
import type { ProviderCore } from './provider/index.js';
import { findRoute } from './provider/paths.js';
import { visit } from './visit.js';

/** Options of `simulateSignIn`. */
export interface SimulateSignInOptions {
  /** The claims of whoever logs in if the mock asks for a login; `user-1` by default. `null` cancels the login. */
  user?: Record<string, unknown> | null;
  /** Called where a browser would load a page, as after a redirect. Render your app anew here, with a new client. */
  onPageLoad?: () => void;
}

interface Simulation {
  provider: ProviderCore;
  user: Fields | null;
  onPageLoad?: () => void;
  isOver: boolean;
}

/** Replaces a method, and returns the function that puts the old one back. */
function replaceMethod(owner: object, name: string, value: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(owner, name);
  Reflect.defineProperty(owner, name, { value, configurable: true, writable: true });
  return () => {
    if (before) Reflect.defineProperty(owner, name, before);
    else Reflect.deleteProperty(owner, name);
  };
}

/** As in a browser, jsdom's `location` cannot be changed. But it calls a hidden object that can. */
function changeableLocation(): Location {
  const hidden = Object.getOwnPropertySymbols(location).find((key) => key.description === 'impl');
  return hidden ? (Reflect.get(location, hidden) as Location) : location;
}

function isMocks({ authority }: ProviderCore, url: URL): boolean {
  return url.origin === new URL(authority).origin && !!findRoute(authority, url);
}

/** As much of a popup as the SDK uses. */
function createPopup(simulation: Simulation): object {
  const { provider, user } = simulation;
  let address = 'about:blank';
  const popup = {
    closed: false,
    close: () => void (popup.closed = true),
    focus: () => {},
    location: {
      get href(): string {
        return address;
      },
      set href(href: string) {
        address = href;
        const url = new URL(href, location.href);
        if (isMocks(provider, url)) void show(url);
      },
    },
  };

  async function show(url: URL): Promise<void> {
    const { posts } = await visit(provider, url, user, () => simulation.isOver || popup.closed);
    // The user would close a window that has nothing more to offer.
    if (!posts) return popup.close();
    const message = new MessageEvent('message', { data: posts, origin: url.origin });
    // jsdom's constructor takes only a real window as the source.
    dispatchEvent(Object.defineProperty(message, 'source', { value: popup }));
  }
  return popup;
}

/** Takes this window to a page of its own origin, by way of the mock if `url` is the mock's. */
async function loadPage(simulation: Simulation, url: URL): Promise<void> {
  const { provider, user } = simulation;
  // Awaited in both cases, since a browser lets the old page finish what it is doing.
  const { leavesFor } = await (isMocks(provider, url)
    ? visit(provider, url, user, () => simulation.isOver)
    : Promise.resolve({ leavesFor: url.href }));
  if (!leavesFor || simulation.isOver) return;
  history.replaceState(null, '', leavesFor);
  clearPageMemory();
  simulation.onPageLoad?.();
}

function isPageLoad({ provider }: Simulation, url: URL): boolean {
  const onlyMovesWithinPage = url.hash && url.href.split('#')[0] === location.href.split('#')[0];
  return isMocks(provider, url) || (url.origin === location.origin && !onlyMovesWithinPage);
}

/** Plays the popups and page loads that happy-dom and jsdom lack, until the result is called. */
export function simulateWindows(
  provider: ProviderCore,
  { user = {}, onPageLoad }: SimulateSignInOptions,
): () => void {
  const simulation: Simulation = { provider, user, onPageLoad, isOver: false };
  const firstAddress = location.href;
  const usualOpen = globalThis.open.bind(globalThis);
  const target = changeableLocation();

  // The SDK opens its popup empty. A window that opens with a URL is the app's own.
  const open: (...args: Parameters<Window['open']>) => unknown = (...args) =>
    args[0] ? usualOpen(...args) : createPopup(simulation);
  const undos = [
    replaceMethod(globalThis, 'open', open),
    ...(['assign', 'replace'] as const).map((name) => {
      const usual = target[name].bind(target);
      return replaceMethod(target, name, (href: string | URL) => {
        const url = new URL(href, document.baseURI);
        return isPageLoad(simulation, url) ? void loadPage(simulation, url) : usual(href);
      });
    }),
  ];

  return () => {
    simulation.isOver = true;
    for (const undo of undos) undo();
    history.replaceState(null, '', firstAddress);
  };
}
