// A host page's own `var open` or `function close()` replaces the browser's function of that name.
// A new frame still has the real ones, and they work on this window too.

export function openWindow(...args: Parameters<Window['open']>): Window | null {
  const opened = typeof globalThis.open === 'function' ? globalThis.open(...args) : undefined;
  // The browser's `open` gives a window or `null`, so any other answer came from the page's own.
  if (opened === null || opened?.location) return opened;
  return withNewFrame((frame) => frame.open.apply(window, args)) ?? null;
}

export function closeThisWindow(): void {
  withNewFrame((frame) => frame.close.call(window));
}

function withNewFrame<T>(work: (frame: Window) => T): T | undefined {
  const frame = document.documentElement.appendChild(document.createElement('iframe'));
  const result = frame.contentWindow ? work(frame.contentWindow) : undefined;
  frame.remove();
  return result;
}
