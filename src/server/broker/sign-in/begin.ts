import { isInteractionError } from '../../../protocol/index.js';
import {
  isRefused,
  needsLogin,
  readCookies,
  type Attempt,
  type Finished,
  type NeedsLogin,
  type Visit,
} from '../../shared/index.js';
import type { Context } from '../context.js';
import { identifyBrowser } from '../credentials/browser-cookie.js';
import { notSignedIn } from '../credentials/find.js';
import { findOwnSessions } from '../credentials/session-cookies.js';
import { Outage } from '../outage.js';
import { isLater } from '../sessions/order.js';
import type { Found } from '../sessions/session.js';
import { authorize } from '../tokens/authorize.js';
import {
  findUnmetDemand,
  needsOwnGrant,
  readTokenRequest,
  type TokenRequest,
} from '../tokens/request.js';
import { ownAccess, sharedAccess, toProvider } from './to-provider.js';

/** A ticket for the browser's session, or an error, or else what the user must get from the provider. */
async function tryWithoutLogin(
  context: Context,
  found: Found,
  attempt: Attempt,
  request: TokenRequest,
): Promise<Finished | 'login' | 'grant'> {
  if (needsLogin(attempt) || findUnmetDemand(found.session, attempt.query)) return 'login';
  const authorized = await authorize(context, found, request).catch((error: unknown) => {
    // Whatever the provider meant by an unclear refusal, a new login gets past it.
    if (error instanceof Outage && error.details.userCanPass) return notSignedIn();
    throw error;
  });
  if (isRefused(authorized)) {
    const { error } = authorized.refused;
    if (!isInteractionError(error)) return { result: authorized.refused };
    return error === 'login_required' ? 'login' : 'grant';
  }
  const ticket = await context.sessions.issueTicket(found.id, attempt, attempt.challenge);
  return ticket ? { result: { ticket } } : 'login';
}

/** The stamp of the last thing that has happened in a browser. Sessions of format 1 are in no browser's record. */
export async function latestStampOf(
  { browsers }: Context,
  browserIds: string[],
  own: Found[],
): Promise<number> {
  return Math.max(
    await browsers.latestStamp(browserIds),
    ...own.map(({ session }) => session.login.arrivedAt),
  );
}

/** Gives a ticket if the browser's session will do, and else sends the user to the provider. */
export async function begin(context: Context, visit: Visit): Promise<Finished | NeedsLogin> {
  const { settings } = context;
  const { attempt } = visit;
  const request = readTokenRequest(settings, attempt.clientId, attempt.query);
  if (isRefused(request)) return { result: request.refused };

  const sent = readCookies(visit.call);
  const { found } = await findOwnSessions(context, sent);
  const active = found.find(({ session }) => session.state === 'active');
  // Somebody else has logged in since, and their page never heard of it. The provider knows who is here.
  const inDoubt = ({ session: own }: Found): boolean =>
    found.some(({ session }) => session.sub !== own.sub && isLater(session.login, own.login));
  const next =
    active && !inDoubt(active) ? await tryWithoutLogin(context, active, attempt, request) : 'login';
  if (typeof next === 'object') return next;

  await context.checkRegistration();
  const browser = identifyBrowser(settings, sent);
  const begunAfter = await latestStampOf(context, browser.ids, found);
  const purpose =
    next === 'grant' && needsOwnGrant(settings, request)
      ? { asked: ownAccess(settings, request), forSession: active?.id }
      : { asked: sharedAccess(settings, request, active?.session.grants) };
  return {
    ...(await toProvider(context, visit, { begunAfter, ...purpose })),
    setCookies: [browser.setCookie],
  };
}
