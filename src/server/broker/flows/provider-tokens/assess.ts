import type { JWTPayload } from 'jose';
import { nowInSeconds, parseUrl } from '../../../../protocol/index.js';
import type { Settings } from '../../config/settings.js';
import type { Refusal, Tokens } from '../../identity/identity.js';
import type { Grant, KeptToken } from '../../records/sessions/grant.js';
import { peek } from '../../support/peek.js';
import { quote, scopesIn } from '../../support/text.js';
import type { Context } from '../context.js';
import type { TokenRequest } from '../token/request.js';

/** For a token whose life the provider does not tell. */
const ASSUMED_LIFE_SECONDS = 300;
/** More than the 60 s at which pages renew, so that a renewal brings a new token. */
const RENEW_AHEAD_SECONDS = 90;

/** Google answers with these for the standard scopes. */
const ALIASES = new Map([
  ['https://www.googleapis.com/auth/userinfo.email', 'email'],
  ['https://www.googleapis.com/auth/userinfo.profile', 'profile'],
]);

type Asked = Pick<TokenRequest, 'clientId' | 'atProvider'>;

/** A refusal is kept until the next check, so that pages cannot make the broker ask again and again. */
function withheld(
  { session, provider }: Settings,
  error: string,
  description: string,
  cause: string,
): KeptToken {
  const separate = provider.grants === 'separate' ? '' : ', or set provider.grants to "separate"';
  const advice = `${cause} If the API is your own, list it in apis${separate}.`;
  return { error, description, advice, endsAt: nowInSeconds() + session.recheckSeconds };
}

export function refusedByProvider(
  settings: Settings,
  clientId: string,
  { refusal }: Refusal,
): KeptToken {
  return withheld(
    settings,
    // The user may have declined a scope, and can be asked again.
    refusal === 'invalid_target' ? refusal : 'consent_required',
    'The provider issues no access token for these scopes and resources',
    `The provider refused to narrow a grant for the client ${clientId}, with ${refusal}.`,
  );
}

function findWiderScopes(
  grant: Grant,
  asked: string[],
  reply: string | undefined,
  claims: JWTPayload,
): string[] {
  const claim = (claims.scope ?? claims.scp) as string | string[] | undefined;
  const inToken = claim === undefined ? undefined : scopesIn([claim].flat().join(' '));
  // A provider that says nothing may have ignored the request, and so given all that it has.
  const inReply = reply === undefined ? (inToken ? [] : grant.scopes) : scopesIn(reply);
  const isAsked = (scope: string): boolean =>
    scope === 'offline_access' || asked.includes(ALIASES.get(scope) ?? scope);
  // Entra leaves the API's name out of the token's own scopes.
  const isAskedInFull = (scope: string): boolean => asked.some((one) => one.endsWith(`/${scope}`));
  return [
    ...new Set([...inReply, ...(inToken ?? []).filter((scope) => !isAskedInFull(scope))]),
  ].filter((scope) => !isAsked(scope));
}

function hasOtherAudience(
  {
    settings: { provider, resources: listed, apis },
    clients,
  }: Pick<Context, 'settings' | 'clients'>,
  others: Grant[],
  grant: Grant,
  { clientId, atProvider: { resources } }: Asked,
  { aud }: JWTPayload,
): boolean {
  // Set at the login, it is in every token of the grant. So only a client that lists it gets any.
  const fixed = grant.audience ?? provider.params.audience;
  if (fixed && !clients.listed.get(clientId)?.resources.has(fixed)) return true;
  // An opaque token does not say. Where no API was named, it may be for all that the grant has.
  if (aud === undefined) return !resources.length && grant.resources.length > 0;

  const audiences = [aud].flat();
  const unasked = audiences.filter(
    (audience) => audience !== fixed && !resources.includes(audience),
  );
  // The config may no longer list an API that a login has named.
  const isAnApi = (audience: string): boolean =>
    listed.has(audience) ||
    !!apis.find(audience) ||
    [grant, ...others].some((one) => one.resources.includes(audience));
  if (unasked.some(isAnApi)) return true;
  // Auth0 adds its userinfo endpoint, on the tenant's domain even where the issuer has a custom one.
  const isProviders = (audience: string): boolean =>
    parseUrl(audience)?.href === new URL('/userinfo', provider.issuer).href ||
    /^https:\/\/[\w.-]+\.auth0\.com\/userinfo$/.test(audience);
  return (
    resources.length > 0 &&
    !(resources.some((resource) => audiences.includes(resource)) && unasked.every(isProviders))
  );
}

/** The provider's access token, unless it can do more than the page asked for. */
export function assess(
  context: Pick<Context, 'settings' | 'clients'>,
  others: Grant[],
  grant: Grant,
  request: Asked,
  { accessToken: token, scope, endsAt: told }: Tokens,
): KeptToken {
  const { settings, clients } = context;
  const { clientId, atProvider } = request;
  // It came straight from the provider, and is read only for reasons to withhold it.
  const claims = peek(token);
  const cause = `The provider's access token is withheld from the client ${clientId}, because`;
  const wider = findWiderScopes(grant, atProvider.scopes, scope, claims);
  if (wider.length) {
    // The rest may be another customer's, so only the log names them.
    const own = [
      ...scopesIn(settings.provider.scope),
      ...(clients.listed.get(clientId)?.scopes ?? []),
    ];
    const named = quote(wider.filter((one) => own.includes(one)));
    return withheld(
      settings,
      'invalid_scope',
      `The provider's access token also has scopes that were not asked for${named && `, such as: ${named}`}. The broker's log has the way out`,
      `${cause} it also has the scopes: ${quote(wider)}.`,
    );
  }
  if (hasOtherAudience(context, others, grant, request, claims)) {
    return withheld(
      settings,
      'invalid_target',
      "The provider's access token is for another audience than was asked for, or than this client's resources list",
      `${cause} it may be for another API than the page named.`,
    );
  }
  const now = nowInSeconds();
  const endsAt = told ?? claims.exp ?? now + ASSUMED_LIFE_SECONDS;
  const scopes =
    scope === undefined
      ? atProvider.scopes
      : scopesIn(scope).filter((name) => name !== 'offline_access');
  return {
    token,
    scopes,
    endsAt,
    renewAt: endsAt - Math.min(RENEW_AHEAD_SECONDS, (endsAt - now) / 2),
  };
}
