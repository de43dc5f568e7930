import { uiLocalesOf } from '../config.js';
import { fail } from '../errors.js';
import { requireEndpoint } from '../exchange/provider.js';
import { withParams } from '../exchange/query.js';
import { readShared, updateShared } from '../page/shared.js';
import type { Server } from '../server.js';
import { withDeadline } from '../tasks.js';

/** Proxies refuse a URL of 8 KiB. Without the hint, the server asks the user to confirm. */
const MAX_HINT_LENGTH = 6000;
/** If the page is still here after this long, the user has stopped the navigation. */
const NAVIGATION_MS = 10_000;

export function beginSignOutEverywhere(): void {
  updateShared({ signOutEverywhere: {} });
}

export function endSignOutEverywhere(): void {
  if (readShared().signOutEverywhere) updateShared({ signOutEverywhere: undefined });
}

/** A sign-in by any client on the page could keep the sign-out from reaching the provider. */
export function failIfSigningOutEverywhere(display: 'popup' | 'redirect'): void {
  const { signOutEverywhere } = readShared();
  if (!signOutEverywhere) return;
  const { leftAt } = signOutEverywhere;
  // Once the page has begun to leave, only another navigation could stop it.
  const isInTheWay =
    leftAt === undefined || (display === 'redirect' && Date.now() - leftAt < NAVIGATION_MS);
  if (isInTheWay) fail('cancelled', 'The user is signing out everywhere.');
}

/** Leaves for the server's sign-out page (OpenID Connect RP-Initiated Logout 2). */
export async function leaveForSignOutPage(
  { config, provider }: Server,
  idToken?: string,
  returnUrl?: string,
): Promise<void> {
  try {
    const discovered = await withDeadline(config.timeoutMs, provider.discovery);
    const url = withParams(requireEndpoint(discovered, 'end_session_endpoint'), {
      ui_locales: uiLocalesOf(config),
      client_id: config.clientId,
      id_token_hint: idToken && idToken.length < MAX_HINT_LENGTH ? idToken : undefined,
      post_logout_redirect_uri: returnUrl,
    });
    location.assign(url);
    updateShared({ signOutEverywhere: { leftAt: Date.now() } });
  } catch (error) {
    endSignOutEverywhere();
    throw error;
  }
}
