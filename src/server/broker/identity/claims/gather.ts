import { claimsOfScopes, type Fields } from '../../../../protocol/index.js';
import type { Log } from '../../../shared/index.js';
import type { Access } from '../../config/access.js';
import {
  aboutUser,
  beyondProfile,
  isAboutUser,
  only,
  pick,
  type UserClaims,
} from '../../config/claim-names.js';
import type { Settings } from '../../config/settings.js';
import { Outage } from '../../support/outage.js';
import { peek } from '../../support/peek.js';
import type { Identity, Tokens } from '../identity.js';

/** A grant's scopes, and what it knows of its user so far. */
type Known = Pick<Access, 'scopes'> & Partial<UserClaims>;

/** The provider's claims that some token, `requireClaims` or `addClaims` can use. */
function wantedBy(
  { listedScopes, listedClaims, addClaims }: Settings,
  { scopes, claims = {} }: Known,
): string[] {
  const byScope = claimsOfScopes(scopes.filter((scope) => listedScopes.has(scope)));
  return [...byScope, ...listedClaims, ...(addClaims ? Object.keys(claims) : [])].filter(
    isAboutUser,
  );
}

/** Keycloak shows roles in its access token alone, so what `provider.claims` names is looked for there too. */
function inAccessTokenOf(
  { claimPaths }: Settings,
  sub: string,
  tokens: Tokens,
): Fields | undefined {
  // Not verified: it came straight from the provider's token endpoint.
  const claims = claimPaths.size ? peek(tokens.accessToken) : {};
  const roots = [...claimPaths.values()].map(([root]) => root as string);
  return claims.sub === sub ? pick(claims, roots) : undefined;
}

function inTokens(settings: Settings, sub: string, tokens: Tokens): Fields {
  return aboutUser({ ...inAccessTokenOf(settings, sub, tokens), ...tokens.claims });
}

/** The wanted claims that a reply's tokens do not show. */
function missingFrom(settings: Settings, sub: string, grant: Known, tokens: Tokens): string[] {
  const shown = inTokens(settings, sub, tokens);
  return wantedBy(settings, grant).filter((name) => !Object.hasOwn(shown, name));
}

/**
 * Whether the tokens leave out something that userinfo may have (Core 5.4). An id_token may be thin,
 * so only userinfo can tell at the login whether there is more.
 */
export function needsUserInfo(
  settings: Settings,
  sub: string,
  grant: Known,
  tokens: Tokens,
): boolean {
  const { claims } = grant;
  if (tokens.hasAllClaims) return false;
  if (!claims) return !!settings.addClaims || wantedBy(settings, grant).length > 0;
  return missingFrom(settings, sub, grant, tokens).some(
    (name) =>
      Object.hasOwn(claims, name) ||
      settings.listedClaims.has(name) ||
      /^(groups|roles)$/.test(name),
  );
}

/** The claims after a login or a check. One that is missing where it was shown before has been taken away. */
export function renewClaims(
  settings: Settings,
  sub: string,
  { claims: before, inUserInfo = [], inAccessToken = [] }: UserClaims,
  tokens: Tokens,
  info?: Fields,
): UserClaims {
  const access = inAccessTokenOf(settings, sub, tokens);
  const fresh = { ...aboutUser(info ?? {}), ...inTokens(settings, sub, tokens) };
  // Some providers leave the profile out of a refreshed id_token, so that cannot show its loss.
  const inIdToken = beyondProfile(before);
  const wasLookedFor = (name: string): unknown =>
    inUserInfo.includes(name)
      ? info
      : (inAccessToken.includes(name) && access) || (inIdToken.includes(name) && tokens.claims);
  const kept = only(before, (name) => !tokens.hasAllClaims && !wasLookedFor(name));
  for (const name of ['email', 'phone_number']) {
    if (name in fresh && fresh[name] !== before[name]) delete kept[`${name}_verified`];
  }
  return {
    claims: { ...kept, ...fresh },
    inUserInfo: info ? Object.keys(aboutUser(info)) : inUserInfo,
    inAccessToken: access ? Object.keys(access) : inAccessToken,
  };
}

/** Userinfo for a check. If it fails, a name can wait for the next check, but a right cannot. */
export async function userInfoForCheck(
  { settings, identity, warn }: { settings: Settings; identity: Identity; warn: Log },
  sub: string,
  grant: Known & UserClaims,
  tokens: Tokens,
): Promise<Fields | undefined> {
  const { claims, inUserInfo = [], inAccessToken = [], lacksUserInfo } = grant;
  const rights = missingFrom(settings, sub, grant, tokens).filter(
    (name) =>
      Object.hasOwn(claims, name) &&
      (settings.listedClaims.has(name) || beyondProfile(claims).includes(name)),
  );
  const unconfirmed = rights.find((name) => inUserInfo.includes(name));
  const info = await identity.userInfo(tokens.accessToken, sub).catch((error: unknown) => {
    if (unconfirmed || (lacksUserInfo && (settings.listedClaims.size || settings.addClaims)))
      throw error;
    return undefined;
  });
  if (!info && unconfirmed) {
    throw new Outage(
      'provider',
      502,
      `The provider's userinfo endpoint refuses, so the user's "${unconfirmed}" cannot be checked.`,
      { userCanPass: true },
    );
  }
  const stale = rights.find(
    (name) => ![...inUserInfo, ...inAccessToken].includes(name) && !(info && name in info),
  );
  if (stale && !tokens.claims) {
    warn(
      `The provider shows "${stale}" only in a login's id_token, so a change of it is not seen before the user's next login. Have it shown at the userinfo endpoint too.`,
    );
  }
  return info;
}
