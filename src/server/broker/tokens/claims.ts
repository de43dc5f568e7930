import { toSeconds, type Fields } from '../../../protocol/index.js';
import type { Settings } from '../settings.js';

/** OpenID Connect Core 5.4. Any other scope gives the claim of its own name. */
const BY_SCOPE = new Map([
  ['openid', ['auth_time', 'acr', 'amr']],
  [
    'profile',
    'name family_name given_name middle_name nickname preferred_username profile picture website gender birthdate zoneinfo locale updated_at'.split(
      ' ',
    ),
  ],
  ['email', ['email', 'email_verified']],
  ['address', ['address']],
  ['phone', ['phone_number', 'phone_number_verified']],
]);

const STANDARD_SCOPES = [...BY_SCOPE.keys()];

/** Claims about the provider's token, which must not end up in ours. */
const OF_THE_TOKEN = /^(iss|sub|aud|exp|iat|nbf|jti|nonce|azp|typ|cnf|(at|c|s)_hash)$/;
/** Claims about the login, which a refresh does not change (Core 12.2). */
const OF_THE_LOGIN = /^(auth_time|acr|amr|sid)$/;

function only(claims: Fields, keep: (name: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(claims).filter(([name]) => keep(name)));
}

/** What the provider's claims say of the user. */
export function aboutUser(claims: Fields): Fields {
  return only(claims, (name) => !OF_THE_TOKEN.test(name) && !OF_THE_LOGIN.test(name));
}

export function aboutLogin(claims: Fields): Fields {
  return only(claims, (name) => OF_THE_LOGIN.test(name));
}

export function authTimeOf({ auth_time: time }: Fields): number | undefined {
  return toSeconds(time);
}

/** The claims that these scopes give a page. */
export function claimsFor(claims: Fields, scopes: string[]): Fields {
  const names = scopes.flatMap((scope) => BY_SCOPE.get(scope) ?? scope);
  return Object.fromEntries(
    names.filter((name) => Object.hasOwn(claims, name)).map((name) => [name, claims[name]]),
  );
}

/** Whether some client could ask for claims that a login's id_token does not have. */
export function lacksClaims(settings: Settings, claims: Fields, scopes: string[]): boolean {
  const wanted = scopes.filter((scope) =>
    [...settings.allowances.values()].some((allowed) => allowed.scopes.has(scope)),
  );
  return (
    Object.keys(settings.provider.requireClaims).some((name) => !Object.hasOwn(claims, name)) ||
    // Okta's id_token has the address, and keeps the rest for userinfo.
    (wanted.includes('email') && !Object.hasOwn(claims, 'email_verified')) ||
    wanted.some(
      (scope) =>
        /^(profile|email|address|phone|groups|roles)$/.test(scope) &&
        !Object.keys(claimsFor(claims, [scope])).length,
    )
  );
}

/**
 * The claims after a refresh. If `fresh` is `whole`, one that it lacks, such as a group, has been
 * taken away. Some providers leave the profile out of a refreshed id_token, so that stays.
 */
export function renewClaims(before: Fields, fresh: Fields | undefined, whole: boolean): Fields {
  if (!fresh) return before;
  const kept = whole ? claimsFor(before, STANDARD_SCOPES) : { ...before };
  for (const name of ['email', 'phone_number']) {
    if (name in fresh && fresh[name] !== before[name]) delete kept[`${name}_verified`];
  }
  return { ...kept, ...aboutUser(fresh) };
}

/** The name of a claim in `requireClaims` that the user does not meet. */
export function findUnmetClaim(
  { provider }: Settings,
  sub: string,
  claims: Fields,
): string | undefined {
  return Object.entries(provider.requireClaims).find(([name, wanted]) => {
    const values = [name === 'sub' ? sub : claims[name]].flat();
    return !values.some((value) => ([wanted].flat() as unknown[]).includes(value));
  })?.[0];
}
