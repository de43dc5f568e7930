import type { SilentTokenError, State } from '../client/index.js';

/** Gives the function that fires the button's events, for whatever has changed since its last call. */
export function createAnnouncer(
  button: HTMLElement,
): (state: State | undefined, shownError: SilentTokenError | undefined) => void {
  let announcedUser: string | undefined;
  let announcedErrorMessage: string | undefined;

  function fire(name: string, detail?: object): void {
    const init = { bubbles: true, composed: true, detail };
    const event = new CustomEvent(`silent-token-${name}`, init);
    // A framework adds its listeners just after it has connected the element.
    queueMicrotask(() => button.dispatchEvent(event));
  }

  return (state, error) => {
    const claims = state?.claims;
    // While the client is loading or has failed, it is not known whether the user has left.
    const isUserKnown = !!claims || state?.status === 'signed-out';
    if (isUserKnown && claims?.sub !== announcedUser) {
      announcedUser = claims?.sub;
      if (claims) fire('signed-in', { claims });
      else fire('signed-out');
    }
    if (error && error.message !== announcedErrorMessage) fire('error', { error });
    announcedErrorMessage = error?.message;
  };
}
