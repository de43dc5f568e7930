import { RESULT_PREFIX } from '../../../protocol/index.js';
import { callBrowsers, openChannel } from '../environment.js';
import { keepRedirect, keptRedirect } from './kept-redirect.js';
import { swapOrphan } from './orphans.js';
import { readResult, RESULT_CHANNEL, type SignInResult } from './result.js';

/** The result's URL that has been dealt with. The navigation's entry goes on showing it. */
let handled: string | undefined;
let arrived = false;

export function withoutHash(url: string): string {
  return url.split('#')[0] as string;
}

function hashOf(url: string): string {
  return url.slice(withoutHash(url).length);
}

/** Puts the address right, and tells the host's router, which may have seen the other one. */
function restore(newURL: string): void {
  const oldURL = location.href;
  const { history } = globalThis;
  const state: unknown = history.state;
  history.replaceState(state, '', newURL);
  dispatchEvent(Object.assign(new Event('popstate'), { state }));
  dispatchEvent(Object.assign(new Event('hashchange'), { oldURL, newURL }));
}

/**
 * Takes a sign-in's result out of the address, and passes it on to the page that waits for it.
 * True if that is this page. A page that came with no result is not touched.
 */
export function land(): boolean {
  // A router that ran first may have rewritten the address.
  const urls = [
    globalThis.location?.href,
    globalThis.performance?.getEntriesByType?.('navigation')[0]?.name,
  ];
  const url = urls.find(
    (candidate) => candidate && hashOf(candidate).startsWith(`#${RESULT_PREFIX}`),
  );
  if (!url || url === handled) return arrived;
  handled = url;
  const text = hashOf(url).slice(1);
  const result = readResult(text) as SignInResult;
  const here = withoutHash(url);

  if (result.popup) {
    restore(here);
    const orphan = swapOrphan(result.state);
    arrived = !!orphan && !result.error;
    if (arrived) {
      keepRedirect({ ...orphan, result });
    } else {
      openChannel(RESULT_CHANNEL)?.postMessage(text);
      callBrowsers('close');
    }
    return arrived;
  }

  const redirect = keptRedirect();
  const href = redirect?.href ?? here;
  arrived = !!result.state && redirect?.state === result.state;
  if (arrived && !redirect?.result) {
    keepRedirect({ ...redirect, result });
    if (withoutHash(href) !== here) {
      // The result stays in storage: only a listed URL may have it in its address.
      location.replace(`${withoutHash(href)}#${RESULT_PREFIX}state=${result.state}`);
      return (arrived = false);
    }
  }
  if (arrived || url === location.href) restore(here + hashOf(href));
  return arrived;
}
