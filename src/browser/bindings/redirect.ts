// A protected route sends a visitor to sign in. But the provider may still know a user who has signed
// out, and would sign them straight in again. So such a user is never sent, and has to click.

import { SIGNED_OUT_ON_SITE } from '../../protocol/index.js';
import type { SilentTokenError, State } from '../client/index.js';
import { ignore, internalsOf, storedRecord } from '../client/internals/index.js';
import type { GivenClient } from './given-client.js';

export function mayRedirect(client: GivenClient): boolean {
  const state = client.getState();
  if (state.status !== 'signed-out' || showsOwnSignOut(state)) return false;
  if (state.error?.message.includes(SIGNED_OUT_ON_SITE)) return false;
  const internals = internalsOf(client);
  return (
    !internals?.isSignOutPending() && !(internals && signOutRecord(internals.clientKey).read())
  );
}

/** Leaves for the login. It resolves if the page stays, and the user then has to click. */
export async function redirectToSignIn(client: GivenClient): Promise<void> {
  try {
    await client.signIn({ display: 'redirect' });
  } catch (error) {
    // No code of the app's made this call, so a fault in the set-up would go unnoticed.
    if ((error as SilentTokenError).code === 'invalid_config') console.error(error);
  }
}

/**
 * Keeps a record in storage from a sign-out until the next sign-in, and returns the function that
 * stops that. The server cannot tell a later page of the sign-out if that page sends it no cookie.
 */
export function rememberSignOuts(client: GivenClient): () => void {
  const internals = internalsOf(client);
  if (!internals) return ignore;
  const record = signOutRecord(internals.clientKey);

  if (showsOwnSignOut(client.getState())) record.write('1');
  if (client.getState().claims) record.remove();
  return internals.onEvent(({ type }) => {
    if (type === 'signed-out' && showsOwnSignOut(client.getState())) record.write('1');
    if (type === 'signed-in') record.remove();
  });
}

/** If the server has signed the user out, the state has its reason as the error. */
function showsOwnSignOut({ status, error }: State): boolean {
  return status === 'signed-out' && !error;
}

function signOutRecord(clientKey: string): ReturnType<typeof storedRecord> {
  return storedRecord(`signed-out ${clientKey}`);
}
