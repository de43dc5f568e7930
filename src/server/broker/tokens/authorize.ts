import type { Fields } from '../../../protocol/index.js';
import { isRefused, refuse, type Holder, type Refused } from '../../shared/index.js';
import type { Context } from '../context.js';
import { isStillSignedIn, notSignedIn, type Authenticated } from '../credentials/find.js';
import { checkIfDue } from '../grants/check.js';
import {
  accessTokenIn,
  keepIfItFits,
  renewIfDue,
  type AccessToken,
} from '../provider-tokens/obtain.js';
import { findGrant, type Grant } from '../sessions/grant.js';
import { claimsOf, grantOf, type Found, type Session } from '../sessions/session.js';
import { findUnmetClaim } from './claims.js';
import type { TokenRequest } from './request.js';

/** A session that may have tokens now, with the provider's access token if that was wanted. */
export interface Authorized extends Found {
  claims: Fields;
  accessToken?: AccessToken;
}

/** The operator may have changed `requireClaims` since the login, perhaps by mistake. */
function meetsRequirements({ settings, warn }: Context, session: Session, grant: Grant): boolean {
  const unmet = findUnmetClaim(settings, session.sub, claimsOf(session, grant));
  if (unmet) {
    warn(
      `A signed-in user is refused, because their "${unmet}" does not meet provider.requireClaims. The session is kept, and works again if the config is changed back.`,
    );
  }
  return !unmet;
}

/** Finds the grant for a request, and lets the provider have its say where that is due. */
export async function authorize(
  context: Context,
  found: Found,
  request: TokenRequest,
): Promise<Authorized | Refused> {
  const { id } = found;
  const chosen = findGrant(found.session.grants, request);
  if (!chosen)
    return refuse(403, 'consent_required', 'The login did not ask for these scopes or resources');
  if (!meetsRequirements(context, found.session, chosen)) return notSignedIn();

  const { wantsAccessToken } = request;
  const keepToken = wantsAccessToken ? keepIfItFits(context.settings, request) : undefined;
  let session = await checkIfDue(context, found, chosen, keepToken);
  let grant = grantOf(session, chosen.id);
  if (session && grant && wantsAccessToken) {
    session = await renewIfDue(context, { id, session }, grant, request);
    grant = grantOf(session, chosen.id);
  }
  if (!session) return notSignedIn();
  // The provider has refused it, or a login has superseded it. Another of the session's may do.
  if (!grant) return authorize(context, { id, session }, request);
  if (grant !== chosen && !meetsRequirements(context, session, grant)) return notSignedIn();

  const accessToken = wantsAccessToken ? accessTokenIn(grant, request) : undefined;
  if (accessToken && isRefused(accessToken)) return accessToken;
  return { id, session, claims: claimsOf(session, grant), accessToken };
}

/** As `authorize`, for a page, which may have been signed out while the provider was asked. */
export async function authorizePage(
  context: Context,
  authenticated: Authenticated,
  holder: Holder,
  request: TokenRequest,
): Promise<Authorized | Refused> {
  const authorized = await authorize(context, authenticated, request);
  return isRefused(authorized) || isStillSignedIn({ ...authenticated, ...authorized }, holder)
    ? authorized
    : notSignedIn();
}
