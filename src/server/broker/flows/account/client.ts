import { ORIGIN_PARAM, randomValue, RETURN_URL_PARAM } from '../../../../protocol/index.js';
import type { Front } from '../../../shared/index.js';
import type { Client } from '../../clients/client.js';
import type { Settings } from '../../config/settings.js';
import { accountUrl, signInUrl } from '../../config/urls.js';
import { frontOf, type Context } from '../context.js';
import { isOwnPost } from '../forms.js';

// A user who has no session signs in for the account page as for a site. That sign-in gets no ticket, so
// its session stays pending: it shows the account for ten minutes, and signs nobody in or out anywhere.

/** No client from a lookup has a blank in its id. */
export const ACCOUNT_CLIENT_ID = 'silent-token account';

function accountClient(settings: Settings): Client {
  return {
    ...{ id: ACCOUNT_CLIENT_ID, consent: false, isLookedUp: false },
    ...{ scopes: new Set(['openid']), resources: new Set(), claims: [], rules: [] },
    hasOrigin: (origin) => origin === settings.origin,
    returnUrlsOn: () => [accountUrl(settings)],
  };
}

export function accountSignInUrl(settings: Settings, uiLocales: string | null): string {
  const query = new URLSearchParams({
    client_id: ACCOUNT_CLIENT_ID,
    response_type: 'id_token',
    state: randomValue(),
    code_challenge: randomValue(),
    [ORIGIN_PARAM]: settings.origin,
    [RETURN_URL_PARAM]: accountUrl(settings),
  });
  if (uiLocales) query.set('ui_locales', uiLocales);
  return signInUrl(settings, query);
}

/** The broker as a sign-in's pages see it. Only there does the account page count as a client. */
export function frontWithAccount(
  context: Pick<Context, 'settings' | 'clients' | 'look'>,
): Front<Client> {
  const front = frontOf(context);
  const forAccount = accountClient(context.settings);
  return {
    ...front,
    findClient: (id, call) =>
      id === ACCOUNT_CLIENT_ID && (call.method === 'GET' || isOwnPost(front.origin, call))
        ? forAccount
        : front.findClient(id, call),
  };
}
