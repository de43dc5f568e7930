import { SHARED_BY_PAGE } from '../../protocol/index.js';

/** Forgets what a page load would, such as that the page is about to leave for a sign-out. */
export function clearPageMemory(): void {
  Reflect.deleteProperty(globalThis, SHARED_BY_PAGE);
}

/** Removes what the SDK has kept in this page's storage, such as a redirect that it has tried. */
export function clearPageStorage(): void {
  if (!('document' in globalThis)) return;
  for (const name of ['localStorage', 'sessionStorage'] as const) {
    try {
      const storage = globalThis[name];
      const keys = Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? '');
      for (const key of keys) if (/^silent-token( |$)/.test(key)) storage.removeItem(key);
    } catch {
      // A page that may not use storage has kept nothing there.
    }
  }
}
