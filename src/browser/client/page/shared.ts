// Two bundles on one page may each have a copy of the SDK, and with it their own module variables.
// So what all clients of a page must agree on is kept on the global object, under a shared symbol.
// The copies may be of different releases, so a member may be added here, but never changed.

import { SHARED_BY_PAGE } from '../../../protocol/index.js';

export interface SharedByPage {
  /** This is the address with a sign-in's result that has been dealt with, and whom it was for. */
  handledResult?: { url: string; isForThisPage: boolean };
  /** This is the redirect that led to this page. Its promise resolves when that sign-in has ended. */
  arrival?: { clientKey: string; earlierClientKeys: string[]; ended: Promise<unknown> };
  /** This promise resolves when every ticket that is being redeemed has got its answer. */
  redemptions?: Promise<unknown>;
  redemptionsEnded?: number;
  /** The page has been asked to sign out everywhere. It has `leftAt` once it has begun to navigate. */
  signOutEverywhere?: { leftAt?: number };
}

const page = globalThis as { [SHARED_BY_PAGE]?: SharedByPage };

export function readShared(): SharedByPage {
  return page[SHARED_BY_PAGE] ?? {};
}

/** Only a sign-in or a sign-out writes, so a page that just gets tokens has nothing added to it. */
export function updateShared(changes: SharedByPage): void {
  page[SHARED_BY_PAGE] = { ...page[SHARED_BY_PAGE], ...changes };
}
