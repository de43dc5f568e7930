/** The pages that may get one client's tokens. */
export interface ClientRegistration {
  /** Exact origins, such as `https://site-a.example`. Any script on them can get the tokens. */
  origins: readonly string[];
  /** Exact URLs that `signIn({ display: 'redirect' })` may return to. */
  returnUrls?: readonly string[];
}

/** Registrations by client id. */
export type Clients = Readonly<Record<string, ClientRegistration>>;

/**
 * Outside a browser there is no page and so no origin. The mock lends one under this global key,
 * which lets code under test run unchanged in plain Node.
 */
export const STAND_IN_ORIGIN: unique symbol = Symbol.for('silent-token.origin');

/** The SDK's copies on one page share some facts under this global key. The mock removes them. */
export const SHARED_BY_PAGE: unique symbol = Symbol.for('silent-token.page');

/** The global object, as far as it tells the page's origin. */
export interface PageGlobals {
  location?: { origin: string };
  [STAND_IN_ORIGIN]?: string;
}

/** The origin that the current page's requests come from, if there is one. */
export function currentOrigin(): string | undefined {
  const page = globalThis as PageGlobals & { origin?: string };
  // A sandboxed frame keeps its URL's origin in `location`, but sends `null`.
  if (page.origin === 'null') return;
  // An about:blank or srcdoc frame has its parent's origin, though its URL has none. That comes
  // second, because a host page's `var origin` replaces it.
  const origins = page.location ? [page.location.origin, page.origin] : [page[STAND_IN_ORIGIN]];
  return origins.find((origin) => /^https?:/.test(origin as string));
}
