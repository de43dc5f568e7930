import type { Fields } from '../../../../protocol/index.js';
import { isRefused, refuse, type ClientSite, type Refused } from '../../../shared/index.js';
import { NO_ACCESS } from '../../config/access.js';
import type { Settings } from '../../config/settings.js';
import { findUnmetClaim, resolveClaims } from '../../identity/claims/resolve.js';
import { findGrant, type Grant } from '../../records/sessions/grant.js';
import { claimsOf, grantOf, type Found, type Session } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import type { Cause } from '../../support/patience.js';
import { contentsOf } from '../consent/terms.js';
import type { Context } from '../context.js';
import {
  isStillSignedIn,
  NO_CONSENT,
  notSignedIn,
  withheld,
  type Authenticated,
} from '../credentials/find.js';
import type { AccessToken } from '../provider-tokens/kept.js';
import {
  grantsFor,
  keepIfItFits,
  notGranted,
  obtainProviderToken,
} from '../provider-tokens/obtain.js';
import { checkIfDue } from '../session-check/check.js';
import { needsOwnGrant, type TokenRequest } from './request.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'sessions'
  | 'consents'
  | 'locks'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

const ADD_CLAIMS_IS_LATE: Cause = () =>
  new Outage('addClaims', 504, "The broker's addClaims is slow.");

/** A session that may have tokens now, with the provider's access token if that was wanted. */
export interface Authorized extends Found {
  claims: Fields;
  providerToken?: AccessToken;
}

/** The grant whose check and claims count for a request. It is never a client's own. */
function grantToCheck(
  settings: Settings,
  session: Session,
  request: TokenRequest,
): Grant | undefined {
  if (needsOwnGrant(settings, request)) return findGrant(session.grants, NO_ACCESS);
  return request.wantsProviderToken
    ? grantsFor(settings, session, request)[0]
    : findGrant(session.grants, request.atProvider);
}

/** Finds the grant for a request, and lets the provider have its say where that is due. */
export async function authorize(
  context: Needs,
  found: Found,
  request: TokenRequest,
): Promise<Authorized | Refused> {
  const { settings, sessions, patience } = context;
  const { id } = found;
  const chosen = grantToCheck(settings, found.session, request);
  if (!chosen) return notGranted();
  const keepToken = request.wantsProviderToken
    ? keepIfItFits(context, found.session, request)
    : undefined;
  let session = await checkIfDue(context, found, chosen, keepToken);
  if (!session) return withheld('The session has ended at its check.');
  const grant = grantOf(session, chosen.id);
  // The provider has refused it, or a login has superseded it. Another of the session's may do.
  if (!grant) return authorize(context, { id, session }, request);

  patience.throwIfOver();
  const resolving = resolveClaims(context, session.sub, request.clientId, claimsOf(session, grant));
  const claims = await (settings.addClaims
    ? patience.waitFor(ADD_CLAIMS_IS_LATE, resolving)
    : resolving);
  // The user may have signed out while the operator's database was asked.
  if (settings.addClaims) session = (await sessions.read(id))?.session;
  if (!session) return notSignedIn();
  const unmet = findUnmetClaim(settings, session.sub, claims);
  if (unmet) {
    context.warn(
      `A signed-in user is refused, because their "${unmet}" does not meet provider.requireClaims. The session is kept, and works again if the config is changed back.`,
    );
    return withheld(`The user's "${unmet}" does not meet provider.requireClaims.`);
  }
  if (!request.wantsProviderToken) return { id, session, claims };

  const obtained = await obtainProviderToken(context, { id, session }, request);
  if (!obtained) return notSignedIn();
  const { accessToken: providerToken } = obtained;
  return isRefused(providerToken)
    ? providerToken
    : { id, session: obtained.session, claims, providerToken };
}

/** Whether the client needs no consent, or has the user's for all that this request's tokens hold. */
export function hasConsent(
  { consents }: Pick<Context, 'consents'>,
  found: Found,
  site: ClientSite,
  request: TokenRequest,
): true | Promise<boolean> {
  return !request.client.consent || consents.allow(found, site, contentsOf(request));
}

/** As `authorize`, for a page, which may have been signed out while the provider was asked. */
export async function authorizePage(
  context: Needs,
  authenticated: Authenticated,
  site: ClientSite,
  request: TokenRequest,
): Promise<Authorized | Refused> {
  if (!(await hasConsent(context, authenticated, site, request))) return withheld(NO_CONSENT);
  try {
    const authorized = await authorize(context, authenticated, request);
    if (isRefused(authorized)) return authorized;
    const unused = authorized.session.grants.find(
      ({ owner, isUnused }) => isUnused && owner === request.key,
    );
    if (unused && request.wantsProviderToken)
      await context.sessions.useOwnGrant(authorized.id, unused.id);
    const lasted =
      authorized.session === authenticated.session ||
      (await hasConsent(context, authorized, site, request));
    return lasted && isStillSignedIn(authorized.session, site, authenticated.handle)
      ? authorized
      : notSignedIn();
  } catch (error) {
    if (!(error instanceof Outage && error.details.needsUser)) throw error;
    // The session stays, so it is back by itself if the cause was ours.
    context.warn(error.forOperator);
    return {
      ...refuse(403, 'login_required', 'The provider does not renew this login'),
      trueReason: error.forOperator,
      fault: error.fault,
    };
  }
}
