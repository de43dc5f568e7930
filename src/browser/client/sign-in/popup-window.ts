import { fail } from '../errors.js';
import { isInFrame, listen, openChannel } from '../page/environment.js';
import { openWindow } from '../page/windows.js';
import { readResult, RESULT_CHANNEL, type SignInResult } from './attempt.js';
import { navigatePopup } from './navigate.js';

/** The popup must open within the click, so it opens empty, before its URL is known. */
export function openEmptyPopup(): Window {
  const popup = openWindow('', '_blank', 'popup,width=500,height=640');
  if (popup) return popup;
  const advice = isInFrame() ? 'in a frame that may open popups' : "or use display: 'redirect'";
  fail('popup_blocked', `The browser blocked the popup. Call signIn() from a click, ${advice}.`);
}

/** The result comes as a message from the popup, or over a channel from a return page. */
export function navigateAndAwaitResult(
  popup: Window,
  url: string,
  state: string,
  signal: AbortSignal,
): Promise<SignInResult> {
  return new Promise((resolve) => {
    signal.throwIfAborted();
    function acceptIfOurs({ data }: MessageEvent): void {
      const result = readResult(data);
      if (result?.state === state) resolve(result);
    }

    const stopListening = listen(globalThis, 'message', (event: MessageEvent) => {
      if (event.source === popup && event.origin === new URL(url).origin) acceptIfOurs(event);
    });
    const channel = openChannel(RESULT_CHANNEL);
    if (channel) channel.onmessage = acceptIfOurs;
    signal.addEventListener('abort', () => {
      stopListening();
      channel?.close();
    });

    if (!popup.closed) navigatePopup(popup, url);
  });
}

export function closePopup(popup: Window): void {
  try {
    popup.close();
  } catch {
    // The popup shows a return page that has its own `var close`. That page closes itself.
  }
}
