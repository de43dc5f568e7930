/** OpenID Connect Core 5.4, and the claims about the login. */
const CLAIMS_BY_SCOPE: Readonly<Record<string, string>> = {
  openid: 'auth_time acr amr',
  profile:
    'name family_name given_name middle_name nickname preferred_username profile picture website gender birthdate zoneinfo locale updated_at',
  email: 'email email_verified',
  address: 'address',
  phone: 'phone_number phone_number_verified',
};

export const STANDARD_SCOPES = Object.keys(CLAIMS_BY_SCOPE);

/** The claims that a broker gives for these scopes. One that is not standard gives the claim of its own name. */
export function claimsOfScopes(scopes: string[]): string[] {
  return scopes.flatMap((scope) =>
    Object.hasOwn(CLAIMS_BY_SCOPE, scope) ? (CLAIMS_BY_SCOPE[scope] as string).split(' ') : scope,
  );
}
