import { currentOrigin } from '../../../protocol/index.js';
import { fail } from '../errors.js';

/** Gives the page's origin. It throws where a token could not be requested or verified. */
export function requirePageOrigin(): string {
  const missing = findMissingFeature();
  if (missing) {
    const advice =
      globalThis.isSecureContext === false
        ? 'Use HTTPS'
        : 'Update the browser, leave that global alone, or in tests see docs/sdk/testing.md';
    fail('unsupported_environment', `There is no ${missing} here. ${advice}.`);
  }
  return (
    currentOrigin() ??
    fail(
      'unsupported_environment',
      "This page has no http or https origin, and only those are supported. So the SDK cannot work on a server, in a file, a sandboxed frame or an extension, or under an app's own scheme.",
    )
  );
}

/** These are the newest features that the SDK uses, and those that test environments leave out. */
function findMissingFeature(): string | undefined {
  const page = globalThis as Partial<typeof globalThis>;
  if (!page.crypto?.subtle) return 'WebCrypto';
  if (typeof page.fetch !== 'function') return 'fetch';
  if (typeof performance.now !== 'function') return 'performance';
  if (!page.structuredClone) return 'structuredClone';
  if (!page.AbortSignal || !('throwIfAborted' in AbortSignal.prototype)) return 'throwIfAborted';
}

/** Tells whether the user has just clicked, or pressed a key. */
export function isUserAction(): boolean {
  const { navigator, event } = globalThis as Partial<typeof globalThis>;
  if (navigator?.userActivation) return navigator.userActivation.isActive;
  return !!event?.isTrusted && event instanceof UIEvent;
}

export function isInFrame(): boolean {
  return globalThis.top !== globalThis.window;
}

/** A worker has no document, and counts as visible. */
export function isPageVisible(): boolean {
  return globalThis.document?.visibilityState !== 'hidden';
}

/** Adds a listener, and returns the function that removes it. A server has no such targets. */
export function listen<E extends Event>(
  target: Partial<EventTarget> | undefined,
  type: string,
  listener: (event: E) => void,
): () => void {
  target?.addEventListener?.(type, listener as EventListener);
  return () => target?.removeEventListener?.(type, listener as EventListener);
}

/** Opens a channel to the site's other tabs, where the browser allows that. */
export function openChannel(name: string): BroadcastChannel | undefined {
  try {
    const channel: BroadcastChannel & { unref?: () => void } = new BroadcastChannel(name);
    // Under Node an open channel would keep a test run from ending.
    channel.unref?.();
    return channel;
  } catch {
    // Firefox refuses where the user has blocked storage.
    return undefined;
  }
}
