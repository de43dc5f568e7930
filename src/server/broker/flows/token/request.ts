import { nowInSeconds, toSeconds } from '../../../../protocol/index.js';
import { refuse, type Refused } from '../../../shared/index.js';
import type { Client } from '../../clients/client.js';
import type { Access } from '../../config/access.js';
import type { Api } from '../../config/apis.js';
import type { Settings } from '../../config/settings.js';
import type { Session } from '../../records/sessions/session.js';
import { peek } from '../../support/peek.js';
import { quote, scopesIn } from '../../support/text.js';

/** What a page asks for, found to be within what its client may have. */
export interface TokenRequest extends Access {
  client: Client;
  clientId: string;
  wantsAccessToken: boolean;
  /** The operator's API, if the access token is for that. */
  api?: Api;
  wantsProviderToken: boolean;
  /** The scopes and resources less those of the operator's APIs. */
  atProvider: Access;
  /** The same for the same request in other words, and never the same for two clients. */
  key: string;
}

export function readTokenRequest(
  { provider, apis, hasProviderTokens }: Settings,
  client: Client,
  params: URLSearchParams,
): TokenRequest | Refused {
  const { id: clientId, isLookedUp } = client;
  const entry = isLookedUp ? `entry for ${clientId} from clientLookup: ` : `clients.${clientId}.`;
  const scopes = [...new Set(['openid', ...scopesIn(params.get('scope'))])].sort();
  const named = params.getAll('resource').map(apis.spell);
  const resources = [...new Set(!named.length && client.api ? [client.api.id] : named)].sort();

  const otherScopes = scopes.filter((scope) => !client.scopes.has(scope));
  if (otherScopes.length)
    return refuse(
      400,
      'invalid_scope',
      `The broker's ${entry}scopes does not list: ${quote(otherScopes)}`,
    );
  const otherResources = resources.filter((resource) => !client.resources.has(resource));
  if (otherResources.length)
    return refuse(
      400,
      'invalid_target',
      `The broker's ${entry}resources does not list: ${quote(otherResources)}`,
    );
  if (params.has('audience') && params.get('audience') !== provider.params.audience) {
    return refuse(400, 'invalid_target', "The audience is set by the broker's provider.params.");
  }
  if (params.has('max_age') && !((toSeconds(params.get('max_age')) ?? -1) >= 0)) {
    return refuse(400, 'invalid_request', 'max_age must be a number of seconds.');
  }
  const api = resources.map(apis.find).find(Boolean);
  // RFC 9068 5: scopes would be ambiguous, and either API could use the token at the other.
  if (api && resources.length > 1)
    return refuse(
      400,
      'invalid_target',
      `A token for ${api.id} cannot be for another resource too.`,
    );

  const wantsAccessToken = params.get('response_type') === 'code';
  const atProvider = {
    scopes: scopes.filter((scope) => !apis.scopes.has(scope)),
    resources: api ? [] : resources,
  };
  const key = JSON.stringify([clientId, atProvider.scopes, atProvider.resources]);
  const wantsProviderToken = wantsAccessToken && !api;
  if (wantsProviderToken && !hasProviderTokens)
    return refuse(
      400,
      'invalid_target',
      "This broker has access tokens only for its apis. Name one as resource, or list only that one in the client's resources.",
    );
  if (wantsProviderToken && isLookedUp)
    return refuse(
      400,
      'invalid_target',
      "A client from clientLookup gets access tokens only for the broker's apis. Name one as resource, or list only that one in its resources.",
    );
  return {
    client,
    clientId,
    scopes,
    resources,
    wantsAccessToken,
    api,
    wantsProviderToken,
    atProvider,
    key,
  };
}

/** Whether the access token must come from a grant of the client's own. */
export function needsOwnGrant(
  { provider }: Settings,
  { wantsProviderToken }: TokenRequest,
): boolean {
  return wantsProviderToken && provider.grants === 'separate';
}

/** Why this session's login will not do for a request, so that the user must go to the provider. */
export function findUnmetDemand(
  { sub, login: { claims } }: Session,
  params: URLSearchParams,
): Refused | undefined {
  const maxAge = toSeconds(params.get('max_age'));
  // Without `auth_time` this is NaN, which is no age within any limit.
  const age = nowInSeconds() - Number(claims.auth_time);
  if (maxAge !== undefined && !(maxAge > 0 && age <= maxAge))
    return refuse(403, 'login_required', 'The login is older than max_age');
  const levels = scopesIn(params.get('acr_values'));
  if (levels.length && !levels.includes(claims.acr as string))
    return refuse(403, 'login_required', "The login's acr is none of acr_values");
  const hint = params.get('id_token_hint');
  if (hint && peek(hint).sub !== sub)
    return refuse(403, 'login_required', 'Another user is signed in than id_token_hint names');
}
