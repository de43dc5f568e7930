import { callBrowsers, isFramed, openChannel } from '../environment.js';
import { fail, SilentTokenError } from '../errors.js';
import { readResult, RESULT_CHANNEL, type SignInResult } from './result.js';

const POLL_MS = 125;
/** A landing's result may still be on its way when its window has closed. */
const GRACE_POLLS = 4;
/** For a popup that was never seen at work, and so was probably cut off. */
const PATIENT_POLLS = 80;

/** Opens an empty popup. It must happen within the click, before anything is awaited. */
export function openPopup(): Window {
  const blank = ['', '_blank', 'popup,width=500,height=640'] as const;
  const opened = typeof globalThis.open === 'function' ? globalThis.open(...blank) : undefined;
  // Any answer but a window or `null` comes from an `open` of the page's own.
  return (
    (opened === null || opened?.location ? opened : callBrowsers('open', ...blank)) ??
    fail(
      'popup_blocked',
      `The browser blocked the popup. Call signIn() from a click, ${isFramed() ? 'in a frame that may open popups' : "or use display: 'redirect'"}.`,
    )
  );
}

/** Sends the popup to `url`, and waits for its result: from itself, or from a landing that it went on to. */
export function awaitResult(
  popup: Window,
  url: string,
  state: string,
  signal: AbortSignal,
): Promise<SignInResult> {
  return new Promise((resolve) => {
    const channel = openChannel(RESULT_CHANNEL);
    function take({ data }: MessageEvent): void {
      const result = readResult(data);
      if (result?.state === state) resolve(result);
    }
    function onMessage(event: MessageEvent): void {
      if (event.source === popup && event.origin === new URL(url).origin) take(event);
    }
    addEventListener('message', onMessage);
    if (channel) channel.onmessage = take;
    signal.addEventListener('abort', () => {
      removeEventListener('message', onMessage);
      channel?.close();
    });
    if (!popup.closed) popup.location.href = url;
  });
}

function showsAnotherOrigin(popup: Window): boolean {
  try {
    return popup.location.href === undefined;
  } catch {
    return true;
  }
}

/**
 * Rejects once the user seems to have closed the popup. One that Cross-Origin-Opener-Policy has cut
 * off looks closed too, and can still answer through a landing. But it keeps the focus, and it is
 * mostly cut off before it has shown a page.
 */
export function awaitClosing(
  popup: Window,
  hasLanding: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<never> {
  return new Promise((_, reject) => {
    // One that is gone before it has been sent anywhere cannot have been cut off.
    let pollsAtWork = popup.closed ? Infinity : 0;
    let landing: Promise<unknown> | undefined;
    let pollsInFocus = 0;

    function end(advice = ''): void {
      clearInterval(poll);
      reject(new SilentTokenError('cancelled', `The popup was closed${advice}.`));
    }

    const poll = setInterval(() => {
      const focused = document.hasFocus();
      if (!focused || (!popup.closed && showsAnotherOrigin(popup))) pollsAtWork++;
      if (!popup.closed) return;
      landing ??= hasLanding()
        .catch(() => {})
        .then(
          (found) =>
            found ||
            end(
              ", or cut off by Cross-Origin-Opener-Policy. Then list a page of this site in the server's returnUrls",
            ),
        );
      pollsInFocus = focused ? pollsInFocus + 1 : 0;
      // Chromium shows a page for a moment before it cuts that off, so one sighting says nothing.
      if (pollsInFocus > (pollsAtWork > 2 ? GRACE_POLLS : PATIENT_POLLS)) end();
    }, POLL_MS);
    signal.addEventListener('abort', () => clearInterval(poll));
  });
}
