import { isRefused, refuse, type Holder, type Refused } from '../../shared/index.js';
import { accessTokenHash, nowInSeconds, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { ALGORITHM } from '../keys.js';
import { notSignedIn, stillEntered, type Entered } from '../credentials/find.js';
import { freshen } from '../grants/refresh.js';
import { holderKey, type Found, type Issued, type Session } from '../sessions/session.js';
import { claimsFor, findUnmetClaim } from './claims.js';
import type { Wish } from './request.js';

export const ID_TOKEN_SECONDS = 300;

type AccessToken = Extract<Issued, { token: string }>;

/** A session that may have tokens now, with its access token if one was wanted. */
export interface Cleared extends Found {
  access?: AccessToken;
}

function accessTokenOf({ issued }: Session, wish: Wish): AccessToken | Refused {
  const entry = issued[wish.key];
  if (entry && 'error' in entry)
    return refuse(entry.error === 'consent_required' ? 403 : 400, entry.error, entry.description);
  if (entry && nowInSeconds() < entry.endsAt) return entry;
  return refuse(
    403,
    'interaction_required',
    'The provider gave no refresh token, so another access token needs a login',
  );
}

/** Lets the provider have its say, where that is due. */
export async function clear(
  context: Context,
  found: Found,
  wish: Wish,
  wantsAccess: boolean,
): Promise<Cleared | Refused> {
  const session = await freshen(context, found, wantsAccess ? wish : undefined);
  // The operator may have tightened `requireClaims` since the login.
  if (!session || findUnmetClaim(context.settings, session)) return notSignedIn();
  const access = wantsAccess ? accessTokenOf(session, wish) : undefined;
  return access && isRefused(access) ? access : { id: found.id, session, access };
}

/** As `clear`, for a page, which may have been signed out while the provider was asked. */
export async function clearFor(
  context: Context,
  entered: Entered,
  holder: Holder,
  wish: Wish,
  wantsAccess: boolean,
): Promise<Cleared | Refused> {
  const cleared = await clear(context, entered, wish, wantsAccess);
  return isRefused(cleared) || stillEntered({ ...entered, ...cleared }, holderKey(holder))
    ? cleared
    : notSignedIn();
}

export async function signIdToken(
  { keys, settings }: Context,
  { id, session, access }: Cleared,
  wish: Wish,
  nonce?: string,
): Promise<string> {
  const iat = nowInSeconds();
  return keys.sign({
    ...claimsFor(session.claims, wish.scopes),
    iss: settings.issuer,
    sub: session.sub,
    aud: wish.clientId,
    iat,
    exp: iat + ID_TOKEN_SECONDS,
    nonce,
    sid: id,
    at_hash: access && (await accessTokenHash(access.token, ALGORITHM)),
  });
}

/** RFC 6749 5.1 */
export async function tokenReply(
  context: Context,
  cleared: Cleared,
  wish: Wish,
  nonce?: string,
): Promise<Fields> {
  const { token, scopes, endsAt } = cleared.access as AccessToken;
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: Math.max(0, endsAt - nowInSeconds()),
    scope: scopes.join(' '),
    id_token: await signIdToken(context, cleared, wish, nonce),
  };
}
