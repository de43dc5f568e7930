import { nowInSeconds, randomValue, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import type { Tokens } from '../provider/index.js';
import { keepLoginsToken } from '../provider-tokens/obtain.js';
import type { Access, Grant } from '../sessions/grant.js';
import type { LoginOrder } from '../sessions/order.js';
import type { Session } from '../sessions/session.js';
import { aboutLogin, aboutUser, authTimeOf, lacksClaims } from '../tokens/claims.js';
import type { TokenRequest } from '../tokens/request.js';

const PENDING_SECONDS = 600;

/** A login that the provider has confirmed. */
export interface Confirmed extends Pick<Session, 'browserIds' | 'earlierIds'> {
  tokens: Tokens;
  asked: Access;
  /** The request of the page that began it. */
  request: TokenRequest;
  order: LoginOrder;
}

/** In the code flow a provider may keep the profile for its userinfo endpoint (Core 5.4). */
async function gatherClaims(
  { settings, provider }: Context,
  { claims = {}, accessToken }: Tokens,
  scopes: string[],
): Promise<[Fields, usesUserInfo: boolean]> {
  const info =
    lacksClaims(settings, claims, scopes) &&
    (await provider.userInfo(accessToken, claims.sub as string));
  return [{ ...info, ...claims }, !!info];
}

/** The pending session of a login, not yet stored. */
export async function toSession(
  context: Context,
  { tokens, asked, request, order, browserIds, earlierIds }: Confirmed,
): Promise<Session> {
  const { settings } = context;
  const { maxAgeSeconds, outlastTokens } = settings.session;
  const { refreshToken, idToken } = tokens;
  const [claims, usesUserInfo] = await gatherClaims(context, tokens, asked.scopes);
  const now = nowInSeconds();
  const grant: Grant = {
    id: randomValue().slice(0, 12),
    ...asked,
    refreshToken,
    endsAt:
      refreshToken || outlastTokens ? undefined : (tokens.endsAt ?? tokens.claims?.exp ?? now),
    claims: aboutUser(claims),
    usesUserInfo,
    checkedAt: now,
    accessTokens: {},
  };
  return {
    state: 'pending',
    sub: tokens.claims?.sub as string,
    login: {
      ...order,
      authTime: authTimeOf(claims),
      claims: aboutLogin(claims),
      idToken: idToken as string,
      loggedInAt: now,
    },
    grants: [keepLoginsToken(settings, grant, request, tokens)],
    superseded: [],
    browserIds,
    earlierIds,
    handles: [],
    signedOut: [],
    endsAt: Math.min(grant.endsAt ?? Infinity, now + Math.min(maxAgeSeconds, PENDING_SECONDS)),
  };
}
