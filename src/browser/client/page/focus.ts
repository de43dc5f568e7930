import { startStopwatch } from '../time.js';
import { listen } from './environment.js';

/** A new tab may get its first focus this long after its scripts have begun to run. */
const OPENING_MS = 2000;

/** Calls the listener when the window gets the focus back, and returns the function that stops that. */
export function listenForFocusRegained(listener: () => void): () => void {
  const hadFocusAtStart = globalThis.document?.hasFocus?.();
  const timeSinceStart = startStopwatch();
  let hasLostFocus = false;

  function onFocus({ isTrusted }: Event): void {
    // Browsers also fire this event when a page has loaded, although the user has not been away.
    const isFromLoading = !hasLostFocus && (hadFocusAtStart || timeSinceStart() < OPENING_MS);
    // An event that a script has made, as a test does, is taken at its word.
    if (!isFromLoading || !isTrusted) listener();
  }

  const stopBlur = listen(globalThis, 'blur', () => (hasLostFocus = true));
  const stopFocus = listen(globalThis, 'focus', onFocus);
  return () => {
    stopBlur();
    stopFocus();
  };
}
