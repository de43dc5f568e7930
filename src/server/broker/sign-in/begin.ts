import { isInteractionError, randomValue } from '../../../protocol/index.js';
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
import { findOwnSessions } from '../credentials/session-cookies.js';
import { baseLoginParams } from '../provider/registration.js';
import type { Access } from '../sessions/grant.js';
import { isLater } from '../sessions/order.js';
import type { Found } from '../sessions/session.js';
import { scopesIn, type Settings } from '../settings.js';
import { authorize } from '../tokens/authorize.js';
import { findUnmetDemand, readTokenRequest, type TokenRequest } from '../tokens/request.js';
import { writeMemo } from './memo.js';

/** The page's parameters that reach the provider. Any other could change what the grant is for. */
const PASSED_ON = ['max_age', 'acr_values', 'login_hint', 'ui_locales'];
/** What other sites have got must fit into the attempt's cookie. Beyond this they keep their own grants. */
const MAX_INHERITED_LENGTH = 600;

/** What a login asks for: the operator's scopes, the page's, and what other sites have got before. */
export function accessToAskFor(settings: Settings, wanted: Access, before: Access[] = []): Access {
  const isListed = (scope: string): boolean =>
    [...settings.allowances.values()].some(({ scopes }) => scopes.has(scope));
  const inherited = {
    scopes: [...new Set(before.flatMap(({ scopes }) => scopes))].filter(isListed),
    resources: [...new Set(before.flatMap(({ resources }) => resources))].filter((resource) =>
      settings.resources.has(resource),
    ),
  };
  const all =
    JSON.stringify(inherited).length > MAX_INHERITED_LENGTH ? [wanted] : [wanted, inherited];
  const scopes = [
    'openid',
    ...scopesIn(settings.provider.scope),
    ...all.flatMap((one) => one.scopes),
  ];
  return {
    scopes: [...new Set(scopes)],
    resources: [...new Set(all.flatMap(({ resources }) => resources))],
  };
}

function loginParams(
  settings: Settings,
  { query, prompt }: Attempt,
  asked: Access,
): URLSearchParams {
  const params = baseLoginParams(settings);
  params.set('scope', asked.scopes.join(' '));
  for (const resource of asked.resources) params.append('resource', resource);
  for (const [name, value] of query)
    if (PASSED_ON.includes(name) && !params.has(name)) params.set(name, value);
  if (prompt)
    params.set('prompt', [...new Set([prompt, ...scopesIn(params.get('prompt'))])].join(' '));
  return params;
}

/** A ticket for the browser's session, or an error. `undefined` if the user must go to the provider. */
async function tryWithoutLogin(
  context: Context,
  found: Found,
  attempt: Attempt,
  request: TokenRequest,
): Promise<Finished | undefined> {
  const { query } = attempt;
  if (needsLogin(attempt) || findUnmetDemand(found.session, query)) return;
  const authorized = await authorize(context, found, request);
  if (isRefused(authorized))
    return isInteractionError(authorized.refused.error)
      ? undefined
      : { result: authorized.refused };
  const ticket = await context.sessions.issueTicket(found.id, attempt, attempt.challenge);
  return ticket ? { result: { ticket } } : undefined;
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
  const finished =
    active && !inDoubt(active) && (await tryWithoutLogin(context, active, attempt, request));
  if (finished) return finished;

  await context.checkRegistration();
  const browser = identifyBrowser(settings, sent);
  const begunAfter = Math.max(
    await context.browsers.latestStamp(browser.ids),
    ...found.map(({ session }) => session.login.arrivedAt),
  );
  const asked = accessToAskFor(settings, request, active?.session.grants);
  const verifier = randomValue();
  const params = loginParams(settings, attempt, asked);
  return {
    loginUrl: await context.provider.loginUrl(params, visit.loginId, verifier),
    memo: writeMemo({ verifier, begunAfter, asked }),
    setCookies: [browser.setCookie],
  };
}
