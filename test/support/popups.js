import { beforeEach, vi } from 'vitest';
import { AUTHORITY } from './scripted-provider.js';
import { settle } from './time.js';

/** Gives each test a fresh page, whose popups are stubs. They are collected in the returned array. */
export function usePopups() {
  const popups = [];
  beforeEach(() => {
    popups.length = 0;
    vi.stubGlobal('open', () => {
      const popup = {
        closed: false,
        location: {},
        focus: vi.fn(),
        close: () => (popup.closed = true),
      };
      popups.push(popup);
      return popup;
    });
    loadPage('/page');
    sessionStorage.clear();
    localStorage.clear();
  });
  return popups;
}

/** Goes to an address, and drops what the SDK kept on the page before, as a page load does. */
export function loadPage(url) {
  history.replaceState(null, '', url);
  delete globalThis[Symbol.for('silent-token.page')];
}

export const paramsOf = (url) => Object.fromEntries(new URL(url).searchParams);
export const resultFor = (url, members) =>
  `silent-token&${new URLSearchParams({ state: paramsOf(url).state, ...members })}`;

/** Has a popup post its result to the page. */
export async function post(popup, members = { ticket: 'sealed' }, event = {}) {
  await settle();
  const data = resultFor(popup.location.href, members);
  dispatchEvent(
    Object.assign(new Event('message'), { origin: AUTHORITY, source: popup, data, ...event }),
  );
  await settle();
}

/** Comes back from the redirect that left for `url`, with this result. */
export function comeBackFrom(url, members = { ticket: 'sealed' }) {
  loadPage(`${paramsOf(url).silent_token_return_url}#${resultFor(url, members)}`);
}
