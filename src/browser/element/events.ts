import type { State } from '../client/index.js';
import type { Shown } from './view.js';

/** Gives the function that tells the page what has changed since its last call. */
export function createAnnouncer(host: HTMLElement): (shown: Shown, state?: State) => void {
  let user: string | undefined;
  let problem: string | undefined;

  function announce(name: string, detail?: object): void {
    const event = new CustomEvent(`silent-token-${name}`, {
      bubbles: true,
      composed: true,
      detail,
    });
    // A framework adds its listeners just after it has connected the element.
    queueMicrotask(() => host.dispatchEvent(event));
  }

  return ({ error }, state) => {
    const claims = state?.claims;
    if ((claims || state?.status === 'signed-out') && claims?.sub !== user) {
      user = claims?.sub;
      announce(claims ? 'signed-in' : 'signed-out', claims && { claims });
    }
    if (error && error.message !== problem) announce('error', { error });
    problem = error?.message;
  };
}
