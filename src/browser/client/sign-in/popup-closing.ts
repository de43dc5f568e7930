// A login page with the header Cross-Origin-Opener-Policy cuts the popup off from this page. Such a
// popup looks closed, although the user is still logging in. Two signs tell it from a closed one: it
// keeps the focus away from this page, and it is usually cut off before it has been seen in use.

import { SilentTokenError } from '../errors.js';

const POLL_MS = 125;
/** Chromium shows a page for a moment before it cuts that page off, so a glimpse proves nothing. */
const LEAST_TIME_IN_USE_MS = 375;
/** The result from a return page may still be on its way when its window has closed. */
const WAIT_IF_CLOSED_MS = 500;
const WAIT_IF_PROBABLY_CUT_OFF_MS = 10_000;

/** The popup looks closed. But the site has a return page, through which it could still answer. */
export class PopupMayBeCutOffError extends SilentTokenError {
  constructor() {
    super('cancelled', 'The popup was closed.');
  }
}

/** Rejects with `cancelled` once the user seems to have closed the popup. It never resolves. */
export function failWhenClosed(
  popup: Window,
  hasReturnPage: () => Promise<boolean>,
  signal: AbortSignal,
): Promise<never> {
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    // A popup that was closed before it was sent anywhere cannot have been cut off.
    const cannotBeCutOff = popup.closed;
    let timeInUseMs = 0;
    let timeBackOnPageMs = 0;
    let hasAskedForReturnPage = false;

    function stop(error: Error): void {
      clearInterval(timer);
      reject(error);
    }

    /** Without a return page, a popup that was cut off could never answer, so there is no waiting. */
    async function stopUnlessReturnPage(): Promise<void> {
      // The result may arrive while the server is being asked, and that ends the wait.
      if ((await hasReturnPage()) || signal.aborted) return;
      const message =
        "The popup was closed, or cut off by Cross-Origin-Opener-Policy. Then list a page of this site in the server's returnUrls.";
      stop(new SilentTokenError('cancelled', message));
    }

    function poll(): void {
      const pageHasFocus = document.hasFocus();
      const popupSeemsInUse = !pageHasFocus || (!popup.closed && showsAnotherOrigin(popup));
      if (popupSeemsInUse) timeInUseMs += POLL_MS;
      if (!popup.closed) return;

      if (!hasAskedForReturnPage) stopUnlessReturnPage().catch(stop);
      hasAskedForReturnPage = true;

      timeBackOnPageMs = pageHasFocus ? timeBackOnPageMs + POLL_MS : 0;
      const isProbablyClosed = cannotBeCutOff || timeInUseMs >= LEAST_TIME_IN_USE_MS;
      if (timeBackOnPageMs > (isProbablyClosed ? WAIT_IF_CLOSED_MS : WAIT_IF_PROBABLY_CUT_OFF_MS))
        stop(new PopupMayBeCutOffError());
    }

    const timer = setInterval(poll, POLL_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
  });
}

/** The browser does not let a page read the address of a window on another origin. */
function showsAnotherOrigin(popup: Window): boolean {
  try {
    return popup.location.href === undefined;
  } catch {
    return true;
  }
}
