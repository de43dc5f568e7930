const GAP_PX = 8;

/**
 * Makes an error's cause reachable without a mouse. It opens at a tap on the error's words and when
 * the keyboard reaches the button, and a screen reader reads it as the button's description.
 * Gives the function that sets the cause, or with an empty text takes it away.
 */
export function attachCause(
  bubble: HTMLElement,
  words: HTMLElement,
  button: HTMLElement,
): (cause: string) => void {
  let whileOpen: AbortController | undefined;

  function open(): void {
    if (whileOpen || !bubble.textContent || !bubble.isConnected) return;
    whileOpen = new AbortController();
    bubble.hidden = false;
    // As a popover it lies above the page, where no ancestor clips it. Older browsers lack that.
    bubble.showPopover?.();
    place();

    const page = bubble.ownerDocument;
    const options = { capture: true, signal: whileOpen.signal };
    page.addEventListener('keydown', ({ key }) => /^(Escape|Tab)$/.test(key) && close(), options);
    page.addEventListener('pointerdown', closeIfElsewhere, options);
    page.addEventListener('scroll', place, options);
    page.defaultView?.addEventListener('resize', place, options);
  }

  function close(): void {
    if (!whileOpen) return;
    whileOpen.abort();
    whileOpen = undefined;
    bubble.hidePopover?.();
    bubble.hidden = true;
  }

  function closeIfElsewhere(event: Event): void {
    const path = event.composedPath();
    if (!path.includes(bubble) && !path.includes(words)) close();
  }

  function place(): void {
    placeBeside(bubble, words.parentElement ?? words);
  }

  words.addEventListener('click', () => (whileOpen ? close() : open()));
  // A tap gives the button the focus too, so the focus alone does not tell of a keyboard.
  button.addEventListener('keyup', ({ key }) => key === 'Tab' && open());

  return (cause) => {
    if (cause === bubble.textContent) return;
    close();
    bubble.textContent = cause;
    if (cause && button.matches(':focus-visible')) open();
  };
}

/** Puts the bubble below the card, or above it where there is no room, and inside the window. */
function placeBeside(bubble: HTMLElement, card: HTMLElement): void {
  const { innerWidth = 0, innerHeight = 0 } = bubble.ownerDocument.defaultView ?? {};
  const { left, top, bottom } = card.getBoundingClientRect();
  const { width, height } = bubble.getBoundingClientRect();
  const fitsBelow = bottom + GAP_PX + height <= innerHeight;
  bubble.style.left = `${Math.max(GAP_PX, Math.min(left, innerWidth - width - 2 * GAP_PX))}px`;
  bubble.style.top = `${fitsBelow ? bottom + GAP_PX : Math.max(0, top - GAP_PX - height)}px`;
}
