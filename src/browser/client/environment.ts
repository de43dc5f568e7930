import { currentOrigin } from '../../protocol/index.js';
import { fail } from './errors.js';

/** The page's origin. Throws where a token could not be requested or verified. */
export function requirePage(): string {
  const page = globalThis as Partial<typeof globalThis>;
  // The youngest APIs that we use, and those that test environments leave out.
  const needed = {
    WebCrypto: page.crypto?.subtle,
    fetch: typeof page.fetch === 'function',
    performance: typeof performance.now === 'function',
    structuredClone: page.structuredClone,
    throwIfAborted: page.AbortSignal && 'throwIfAborted' in AbortSignal.prototype,
  };
  for (const [name, present] of Object.entries(needed)) {
    if (present) continue;
    fail(
      'unsupported_environment',
      `There is no ${name} here. ${page.isSecureContext === false ? 'Use HTTPS' : 'Update the browser, leave that global alone, or in tests see docs/testing.md'}.`,
    );
  }
  return (
    currentOrigin() ??
    fail(
      'unsupported_environment',
      'There is no page origin. Call this in a browser, not from a file or a sandboxed frame.',
    )
  );
}

/** Whether the user has just clicked, or pressed a key. */
export function isUserAction(): boolean {
  const { navigator, event } = globalThis as Partial<typeof globalThis>;
  return navigator?.userActivation?.isActive ?? (!!event?.isTrusted && event instanceof UIEvent);
}

export function isFramed(): boolean {
  return globalThis.top !== globalThis.window;
}

/** Calls a method of this window that the page may have replaced, as a new frame still has it. */
export function callBrowsers(
  method: 'open' | 'close',
  ...args: string[]
): Window | null | undefined {
  const frame = document.documentElement.appendChild(document.createElement('iframe'));
  const result = (frame.contentWindow?.[method] as Window['open'] | undefined)?.apply(
    window,
    args as [],
  );
  frame.remove();
  return result;
}

/** Opens a channel to the site's other tabs, where the browser has them. */
export function openChannel(name: string): BroadcastChannel | undefined {
  try {
    const channel: BroadcastChannel & { unref?: () => void } = new BroadcastChannel(name);
    // Under Node an open channel would keep a test run from ending.
    channel.unref?.();
    return channel;
  } catch {
    // Firefox refuses where the user has blocked storage.
  }
}
