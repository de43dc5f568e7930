import { isInteractionError } from '../../../../protocol/index.js';
import {
  isRefused,
  needsLogin,
  note,
  readCookies,
  type Answered,
  type Finished,
  type Step,
} from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import type { BrowserHistory } from '../../records/browsers.js';
import type { Found } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import { subjectOf } from '../../support/subject.js';
import { askToContinue, lacksSitesReferrer, mayBeStrangers } from '../consent/continue.js';
import type { Context } from '../context.js';
import { identifyBrowser, readBrowserIds } from '../credentials/browser-cookie.js';
import { notSignedIn } from '../credentials/find.js';
import { findOwnSessions, isInDoubt } from '../credentials/session-cookies.js';
import { authorize, hasConsent } from '../token/authorize.js';
import {
  findUnmetDemand,
  needsOwnGrant,
  readTokenRequest,
  type TokenRequest,
} from '../token/request.js';
import { finish } from './finish.js';
import { ownAccess, sharedAccess, toProvider } from './to-provider.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'tellOfDroppedParams'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'locks'
  | 'forms'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

/** Each login gets a refresh token, and some providers drop a user's oldest to make room for it. */
const MAX_UNREDEEMED_LOGINS = 5;

/** The sign-in's last step if the browser's session will do, or an error, or else what the user must get from the provider. */
async function tryWithoutLogin(
  context: Needs,
  found: Found,
  visit: ClientVisit,
  request: TokenRequest,
): Promise<Finished | Answered | 'login' | 'grant'> {
  const { attempt } = visit;
  // Until the user has agreed, the site gets no error and no detour that a signed-out user's would not.
  const isKnown = await hasConsent(context, found, attempt, request);
  const demands = new URLSearchParams(attempt.query);
  if (!isKnown) demands.delete('id_token_hint');
  // The hint is not signed, so a stranger could try names until the popup closes without a login.
  if (demands.has('id_token_hint') && lacksSitesReferrer(visit)) return 'login';
  if (needsLogin(attempt) || findUnmetDemand(found.session, demands)) return 'login';
  const authorized = await authorize(context, found, request).catch((error: unknown) => {
    // Whatever the provider meant by an unclear refusal, a new login gets past it.
    if (error instanceof Outage && (error.details.userCanPass || !isKnown)) return notSignedIn();
    throw error;
  });
  if (isRefused(authorized)) {
    const { error } = authorized.refused;
    if (isInteractionError(error)) return error === 'login_required' ? 'login' : 'grant';
    if (isKnown) {
      note(visit.call, { fault: authorized.fault });
      return { result: authorized.refused };
    }
  }
  return (await finish(context, found.id, visit, request)) ?? 'login';
}

/** The stamp of the last thing that has happened in a browser. Sessions of format 1 are in no browser's record. */
export function latestStampOf({ latestStamp }: BrowserHistory, own: Found[]): number {
  return Math.max(latestStamp, ...own.map(({ session }) => session.login.arrivedAt));
}

/** Gives a ticket if the browser's session will do, and else sends the user to the provider. */
export async function begin(context: Needs, visit: ClientVisit): Promise<Step> {
  const { settings } = context;
  const { attempt } = visit;
  const request = readTokenRequest(settings, attempt.client, attempt.query);
  if (isRefused(request)) return { result: request.refused };
  context.tellOfDroppedParams(attempt.query);
  if (mayBeStrangers(settings, visit))
    return askToContinue(context, visit, "The request's referrer is not the origin that it names.");

  const sent = readCookies(visit.call);
  const { found } = await findOwnSessions(context, sent);
  const active = found.find(({ session }) => session.state === 'active');
  if (active) note(visit.call, subjectOf(settings, active));
  // Where it is in doubt, the provider knows who is here.
  const next =
    active && !isInDoubt(active, found) && !context.identity.isAskedAtEverySignIn
      ? await tryWithoutLogin(context, active, visit, request)
      : 'login';
  if (typeof next === 'object') return next;

  await context.identity.checkRegistration();
  const history = await context.browsers.read(readBrowserIds(settings, sent));
  if (history.unredeemed >= MAX_UNREDEEMED_LOGINS)
    return askToContinue(context, visit, "No page has redeemed this browser's last logins.");
  const begunAfter = latestStampOf(history, found);
  const purpose =
    next === 'grant' && needsOwnGrant(settings, request)
      ? { asked: ownAccess(settings, request), forSession: active?.id }
      : { asked: sharedAccess(settings, request, active?.session.grants) };
  return {
    ...(await toProvider(context, visit, { begunAfter, ...purpose })),
    setCookies: [identifyBrowser(settings, sent).setCookie],
  };
}
