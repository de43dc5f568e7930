import { randomValue } from '../../../protocol/index.js';

// The broker asks for one more click unless a sign-in shows its page's origin as the referrer, and many
// pages have a policy that hides it. Only a link can have a referrer policy of its own.

/** It is false if a test has replaced `location.assign`, which a page cannot do. The test's function is then called. */
function hasBrowsersLocation(): boolean {
  const source = globalThis.location?.assign?.toString() ?? '';
  return /^function assign\(\) \{\s+\[native code]/.test(source);
}

function followLink(url: string, target: string): void {
  // The link stays out of the document, where a router would hear its click.
  const link = document.createElement('a');
  Object.assign(link, { href: url, target, referrerPolicy: 'strict-origin' });
  link.click();
}

export function navigatePage(url: string): void {
  if (hasBrowsersLocation()) followLink(url, '_self');
  else location.assign(url);
}

export function navigatePopup(popup: Window, url: string): void {
  if (hasBrowsersLocation() && popup.window === popup) {
    popup.name = `silent-token-${randomValue()}`;
    followLink(url, popup.name);
  } else {
    popup.location.href = url;
  }
}
