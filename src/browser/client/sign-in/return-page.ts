// The server sends a sign-in's result to a return page, in the fragment of that page's address.

import { RESULT_PREFIX } from '../../../protocol/index.js';
import { openChannel } from '../page/environment.js';
import { readShared, updateShared } from '../page/shared.js';
import { closeThisWindow } from '../page/windows.js';
import { readResult, RESULT_CHANNEL, type SignInResult } from './attempt.js';
import { removePendingPopup } from './pending-popups.js';
import { readRedirect, saveRedirect } from './redirect-record.js';

/**
 * Takes a result out of the address, and passes it on to the page that waits for it. If that is this
 * page, it returns true, and the result is in the redirect's record. Other pages are not touched.
 */
export function takeResultFromAddress(): boolean {
  const url = findAddressWithResult();
  const { handledResult } = readShared();
  if (!url || url === handledResult?.url) return handledResult?.isForThisPage ?? false;

  const result = readResult(hashOf(url).slice(1)) as SignInResult;
  const { isForThisPage, cleanAddress } = result.popup
    ? routePopupResult(url, result)
    : routeRedirectResult(url, result);
  // This comes first, because restoring the address runs the host's router, which may call a client.
  updateShared({ handledResult: { url, isForThisPage } });
  if (cleanAddress) restoreAddress(cleanAddress);
  return isForThisPage;
}

interface Outcome {
  isForThisPage: boolean;
  /** The address bar should show this, in place of the address with the result. */
  cleanAddress?: string;
}

function findAddressWithResult(): string | undefined {
  // A router that ran first may have rewritten the address, but the navigation's entry still has it.
  const [navigation] = globalThis.performance?.getEntriesByType?.('navigation') ?? [];
  return [globalThis.location?.href, navigation?.name].find(
    (url) => url && hashOf(url).startsWith(`#${RESULT_PREFIX}`),
  );
}

/** This window is a popup that could not give its result to the page that opened it. */
function routePopupResult(url: string, result: SignInResult): Outcome {
  const cleanAddress = withoutHash(url);
  const attemptOfPageThatLeft = removePendingPopup(result.state);
  if (attemptOfPageThatLeft && !result.error) {
    saveRedirect({ ...attemptOfPageThatLeft, result });
    return { isForThisPage: true, cleanAddress };
  }
  openChannel(RESULT_CHANNEL)?.postMessage(hashOf(url).slice(1));
  closeThisWindow();
  return { isForThisPage: false, cleanAddress };
}

function routeRedirectResult(url: string, result: SignInResult): Outcome {
  const record = readRedirect();
  const thisPage = withoutHash(url);
  const destination = record?.href ?? thisPage;
  const cleanAddress = thisPage + hashOf(destination);

  if (!result.state || record?.state !== result.state) {
    // This tab did not ask for the result, so it is only cleared away, if no router has done that.
    return url === location.href
      ? { isForThisPage: false, cleanAddress }
      : { isForThisPage: false };
  }
  if (!record.result) {
    saveRedirect({ ...record, result });
    if (withoutHash(destination) !== thisPage) {
      // The ticket travels on in storage, because only a return page may have it in its address.
      location.replace(`${withoutHash(destination)}#${RESULT_PREFIX}state=${result.state}`);
      return { isForThisPage: false };
    }
  }
  return { isForThisPage: true, cleanAddress };
}

/** The host's router may have seen the address with the result, so it is told of the change. */
function restoreAddress(newURL: string): void {
  const oldURL = location.href;
  // A host page's own `const history` hides the browser's, but not from `globalThis`.
  const { history } = globalThis;
  const state: unknown = history.state;
  history.replaceState(state, '', newURL);
  dispatchEvent(Object.assign(new Event('popstate'), { state }));
  dispatchEvent(Object.assign(new Event('hashchange'), { oldURL, newURL }));
}

export function withoutHash(url: string): string {
  return url.split('#')[0] as string;
}

function hashOf(url: string): string {
  return url.slice(withoutHash(url).length);
}
