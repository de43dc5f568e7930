// A protected route sends a visitor to sign in. But the provider may still know a user who has signed
// out, and would sign them straight in again. So such a user is never sent, and has to click.

import { SIGNED_OUT_ON_SITE } from '../../protocol/index.js';
import type { SilentTokenError, State } from '../client/index.js';
import { ignore, internalsOf, storedRecord } from '../client/internals/index.js';
import type { GivenClient } from './given-client.js';

export function mayRedirect(client: GivenClient): boolean {
  if (client.getState().status !== 'signed-out' || hasUserSignedOut(client)) return false;
  // If the last login did not keep the user signed in, another would only go round in a loop.
  return !internalsOf(client)?.isBackFromRedirect();
}

/** Tells whether the user chose to sign out, on this page or on an earlier one, and has not signed in since. */
export function hasUserSignedOut(client: GivenClient): boolean {
  const state = client.getState();
  // The message quotes the server's description, which is part of the protocol.
  const serverSaysSo = !!state.error?.message.includes(SIGNED_OUT_ON_SITE);
  if (showsOwnSignOut(state) || serverSaysSo) return true;
  const internals = internalsOf(client);
  if (!internals) return false;
  return internals.isSignOutPending() || !!needsClickRecord(internals.clientKey).read();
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
  const record = needsClickRecord(internals.clientKey);

  if (showsOwnSignOut(client.getState())) record.write('1');
  if (client.getState().claims) record.remove();
  return internals.onEvent(({ type }) => {
    if (type === 'signed-out' && showsOwnSignOut(client.getState())) record.write('1');
    if (type === 'signed-in') record.remove();
  });
}

/** After `signOut()` the state has no error. If the server has signed the user out, it has its reason. */
function showsOwnSignOut({ status, error }: State): boolean {
  return status === 'signed-out' && !error;
}

function needsClickRecord(clientKey: string): ReturnType<typeof storedRecord> {
  return storedRecord(`needs-click ${clientKey}`);
}
