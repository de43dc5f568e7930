import { decodeJwt, type JWTPayload } from 'jose';
import type { Fields } from '../../../protocol/index.js';
import { Outage } from '../outage.js';
import type { Provider, Tokens } from '../provider/index.js';
import type { Grant } from '../sessions/grant.js';
import type { Settings } from '../settings.js';
import { aboutUser, beyondProfile, claimsOfScopes, isAboutUser, only, pick } from './names.js';

/** What a grant knows of its user. */
export type UserClaims = Pick<Grant, 'claims' | 'inUserInfo'>;

/** Not verified: it came straight from the provider's token endpoint. */
export function peek(token: string): JWTPayload {
  try {
    return decodeJwt(token);
  } catch {
    return {};
  }
}

/** The provider's claims that some token or `requireClaims` can use, with a grant of these scopes. */
function wantedBy({ listedScopes, listedClaims }: Settings, scopes: string[]): string[] {
  const byScope = claimsOfScopes(scopes.filter((scope) => listedScopes.has(scope)));
  return [...byScope, ...listedClaims].filter(isAboutUser);
}

/** Keycloak shows roles in its access token alone, so what `provider.claims` names is looked for there too. */
function inTokens({ claimPaths }: Settings, sub: string, tokens: Tokens): Fields {
  const access = claimPaths.size ? peek(tokens.accessToken) : {};
  const roots = [...claimPaths.values()].map(([root]) => root as string);
  return aboutUser({ ...(access.sub === sub && pick(access, roots)), ...tokens.claims });
}

/**
 * Whether the tokens leave out something that userinfo may have (Core 5.4). An id_token may be thin,
 * so only userinfo can tell at the login whether there is more.
 */
export function needsUserInfo(
  settings: Settings,
  sub: string,
  { scopes, claims: known }: Pick<Grant, 'scopes'> & Partial<UserClaims>,
  tokens: Tokens,
): boolean {
  const shown = inTokens(settings, sub, tokens);
  const mayBeThere = (name: string): boolean =>
    !known ||
    Object.hasOwn(known, name) ||
    settings.listedClaims.has(name) ||
    /^(groups|roles)$/.test(name);
  return wantedBy(settings, scopes).some(
    (name) => !known || (!Object.hasOwn(shown, name) && mayBeThere(name)),
  );
}

/**
 * The claims after a login or a check. One that is missing where it was shown before, such as a group,
 * has been taken away. Some providers leave the profile out of a refreshed id_token, so that stays.
 */
export function renewClaims(
  settings: Settings,
  sub: string,
  { claims: before, inUserInfo = [] }: UserClaims,
  tokens: Tokens,
  info?: Fields,
): UserClaims {
  const fresh = { ...aboutUser(info ?? {}), ...inTokens(settings, sub, tokens) };
  const wasLookedFor = (name: string): boolean =>
    !!(inUserInfo.includes(name) ? info : tokens.claims);
  const gone = beyondProfile(before).filter(wasLookedFor);
  const kept = only(before, (name) => !gone.includes(name));
  for (const name of ['email', 'phone_number']) {
    if (name in fresh && fresh[name] !== before[name]) delete kept[`${name}_verified`];
  }
  return {
    claims: { ...kept, ...fresh },
    inUserInfo: info ? beyondProfile(info) : inUserInfo,
  };
}

/** Userinfo for a check. If it fails, a name can wait for the next check, but a right cannot. */
export async function userInfoForCheck(
  settings: Settings,
  provider: Provider,
  sub: string,
  grant: Grant,
  tokens: Tokens,
): Promise<Fields | undefined> {
  const shown = inTokens(settings, sub, tokens);
  const open = wantedBy(settings, grant.scopes).filter((name) => !Object.hasOwn(shown, name));
  const unconfirmed = open.find((name) => grant.inUserInfo?.includes(name));
  const info = await provider.userInfo(tokens.accessToken, sub).catch((error: unknown) => {
    if (unconfirmed || (grant.lacksUserInfo && settings.listedClaims.size)) throw error;
    return undefined;
  });
  if (!info && unconfirmed) {
    throw new Outage(
      502,
      `The provider's userinfo endpoint refuses, so the user's "${unconfirmed}" cannot be checked.`,
      { userCanPass: true },
    );
  }
  return info;
}
