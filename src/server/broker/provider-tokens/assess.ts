import { decodeJwt, type JWTPayload } from 'jose';
import { nowInSeconds, parseUrl } from '../../../protocol/index.js';
import type { Tokens } from '../provider/index.js';
import type { Grant, KeptToken } from '../sessions/grant.js';
import { scopesIn, type Settings } from '../settings.js';
import { quote, type TokenRequest } from '../tokens/request.js';

/** For a token whose life the provider does not tell. */
const ASSUMED_LIFE_SECONDS = 300;
/** More than the 60 s at which pages renew, so that a renewal brings a new token. */
const RENEW_AHEAD_SECONDS = 90;

/** Google answers with these for the standard scopes. */
const ALIASES = new Map([
  ['https://www.googleapis.com/auth/userinfo.email', 'email'],
  ['https://www.googleapis.com/auth/userinfo.profile', 'profile'],
]);

/** Not verified: it came straight from the provider, and is read only for reasons to withhold it. */
function peek(token: string): JWTPayload {
  try {
    return decodeJwt(token);
  } catch {
    return {};
  }
}

/** A refusal is kept until the next check, so that pages cannot make the broker ask again and again. */
function withheld({ session }: Settings, error: string, description: string): KeptToken {
  return { error, description, endsAt: nowInSeconds() + session.recheckSeconds };
}

export function refusedByProvider(settings: Settings, error: string): KeptToken {
  return withheld(
    settings,
    // The user may have declined a scope, and can be asked again.
    error === 'invalid_target' ? error : 'consent_required',
    'The provider issues no access token for these scopes and resources',
  );
}

function findWiderScopes(
  grant: Grant,
  request: TokenRequest,
  reply: string | undefined,
  claims: JWTPayload,
): string[] {
  const claim = (claims.scope ?? claims.scp) as string | string[] | undefined;
  const inToken = claim === undefined ? undefined : scopesIn([claim].flat().join(' '));
  // A provider that says nothing may have ignored the request, and so given all that it has.
  const inReply = reply === undefined ? (inToken ? [] : grant.scopes) : scopesIn(reply);
  const isAsked = (scope: string): boolean =>
    scope === 'offline_access' || request.scopes.includes(ALIASES.get(scope) ?? scope);
  // Entra leaves the API's name out of the token's own scopes.
  const isAskedInFull = (scope: string): boolean =>
    request.scopes.some((asked) => asked.endsWith(`/${scope}`));
  return [
    ...new Set([...inReply, ...(inToken ?? []).filter((scope) => !isAskedInFull(scope))]),
  ].filter((scope) => !isAsked(scope));
}

function hasOtherAudience(
  { provider, resources, allowances }: Settings,
  grant: Grant,
  request: TokenRequest,
  { aud }: JWTPayload,
): boolean {
  // Set at the login, it is in every token of the grant. So only a client that lists it gets any.
  const { audience: fixed } = provider.params;
  if (fixed && !allowances.get(request.clientId)?.resources.has(fixed)) return true;
  // An opaque token does not say. Where no API was named, it may be for all that the grant has.
  if (aud === undefined) return !request.resources.length && grant.resources.length > 0;

  const audiences = [aud].flat();
  const others = audiences.filter(
    (audience) => audience !== fixed && !request.resources.includes(audience),
  );
  if (others.some((audience) => resources.has(audience))) return true;
  // Auth0 adds its own userinfo endpoint.
  const isProviders = (audience: string): boolean =>
    parseUrl(audience)?.href === new URL('/userinfo', provider.issuer).href;
  return (
    request.resources.length > 0 &&
    !(
      request.resources.some((resource) => audiences.includes(resource)) &&
      others.every(isProviders)
    )
  );
}

/** The provider's access token, unless it can do more than the page asked for. */
export function assess(
  settings: Settings,
  grant: Grant,
  request: TokenRequest,
  { accessToken: token, scope, endsAt: told }: Tokens,
): KeptToken {
  const claims = peek(token);
  const wider = findWiderScopes(grant, request, scope, claims);
  if (wider.length) {
    return withheld(
      settings,
      'invalid_scope',
      `The provider's access token also has scopes that were not asked for. Ask for them too, or have the provider leave them out: ${quote(wider)}`,
    );
  }
  if (hasOtherAudience(settings, grant, request, claims)) {
    return withheld(
      settings,
      'invalid_target',
      "The provider's access token is for another audience than was asked for, or than this client's resources list",
    );
  }
  const now = nowInSeconds();
  const endsAt = told ?? claims.exp ?? now + ASSUMED_LIFE_SECONDS;
  const scopes =
    scope === undefined
      ? request.scopes
      : scopesIn(scope).filter((name) => name !== 'offline_access');
  return {
    token,
    scopes,
    endsAt,
    renewAt: endsAt - Math.min(RENEW_AHEAD_SECONDS, (endsAt - now) / 2),
  };
}
