import type { GivenClient } from '../bindings/index.js';
import type { SilentTokenError } from '../client/index.js';

/** After a click on Sign out, Sign in does not take its place sooner than this. */
const DOUBLE_CLICK_MS = 500;

export type Action = 'sign-in' | 'sign-out';

export function runAction(action: Action, client: GivenClient): Promise<unknown> {
  return action === 'sign-in' ? signIn(client) : signOut(client);
}

async function signIn(client: GivenClient): Promise<unknown> {
  try {
    return await client.signIn();
  } catch (popupError) {
    if ((popupError as SilentTokenError).code !== 'popup_blocked') throw popupError;
    return client.signIn({ display: 'redirect' }).catch((error: SilentTokenError) => {
      // In a frame, or on a site with no return page, the user can only help by allowing popups.
      const cannotRedirect = ['invalid_config', 'unsupported_environment'].includes(error.code);
      throw cannotRedirect ? popupError : error;
    });
  }
}

function signOut(client: GivenClient): Promise<unknown> {
  const doubleClickOver = new Promise((resolve) => setTimeout(resolve, DOUBLE_CLICK_MS));
  return Promise.all([client.signOut({ remember: true }), doubleClickOver]);
}
