// A note is what a page must tell the next one when it may have no time left: localStorage is the
// only storage that is written before the call returns, and that other tabs share.

export function readNote(subject: string): string | null | undefined {
  try {
    return window.localStorage.getItem(`silent-token ${subject}`);
  } catch {
    // Without storage no note was left.
  }
}

/** Leaves a note, or with no text removes it. */
export function writeNote(subject: string, text?: string): void {
  const key = `silent-token ${subject}`;
  try {
    if (text) window.localStorage.setItem(key, text);
    else window.localStorage.removeItem(key);
  } catch {
    // The page then has to finish by itself.
  }
}
