import type { SilentTokenError } from '../errors.js';
import { warnOfMisspeltOptions } from '../misspelt-options.js';
import type { Parts } from '../parts.js';
import { ignore } from '../tasks.js';
import type { SignOutOptions } from '../types.js';
import { beginSignOutEverywhere, leaveForSignOutPage } from './everywhere.js';

/** Signs the user out on this page at once, and then waits until the server knows. */
export async function signOut(
  { server, store, tabs, tokens, signOutDelivery }: Parts,
  options: SignOutOptions = {},
): Promise<void> {
  warnOfMisspeltOptions(options, 'signOut');
  const { everywhere = false, remember = false, returnUrl } = options;
  const idToken = tokens.mainSession()?.idToken;
  const { remembersSignOuts = false } = store.getFacts();

  // These steps come before the state changes, because a listener may leave the page or sign in.
  if (everywhere) beginSignOutEverywhere();
  const confirmed = signOutDelivery.send({ remember: remember || remembersSignOuts, everywhere });
  tabs.tellOfSignOut();

  tokens.invalidateAndCancel();
  store.dispatch({ type: 'signed-out', kind: signOutDelivery.pendingKind() });

  const failure = await confirmed.then(ignore, (error: SilentTokenError) => error);
  // A tab that has loaded meanwhile missed the first message.
  if (!failure) tabs.tellOfSignOut();
  // The delivery is cancelled if the user has left this page and come back, perhaps after a new sign-in.
  if (everywhere && failure?.code !== 'cancelled')
    await leaveForSignOutPage(server, idToken, returnUrl);
  if (failure) throw failure;
}
