import {
  isRefused,
  loginFailure,
  needsLogin,
  readCookies,
  type Attempt,
  type Finished,
  type NeedsLogin,
  type Visit,
} from '../../shared/index.js';
import {
  isInteractionError,
  nowInSeconds,
  randomValue,
  TICKET_SECONDS,
  type Fields,
} from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { misconfigured } from '../outage.js';
import type { Tokens } from '../provider/index.js';
import { adviceOn, baseLoginParams } from '../provider/registration.js';
import { findBrowsersSession } from '../credentials/cookies.js';
import { changeSession, makePass, withPass, type Session } from '../sessions/session.js';
import { startSession } from '../sessions/activate.js';
import { scopesIn } from '../settings.js';
import { aboutUser, findUnmetClaim, lacksClaims } from '../tokens/claims.js';
import { clear } from '../tokens/issue.js';
import { findShortfall, readWish, type Wish } from '../tokens/request.js';

/** The page's parameters that reach the provider. Any other could change what the grant is for. */
const PASSED_ON = ['max_age', 'acr_values', 'login_hint', 'ui_locales'];
/** As long as an attempt's cookie can last. */
const USED_SECONDS = 86_400;

/** What a login asks for: the operator's, the page's, and what other sites have got before. */
function grantFor(
  { settings }: Context,
  wish: Wish,
  before?: Session,
): Pick<Session, 'scopes' | 'resources'> {
  const isListed = (scope: string): boolean =>
    [...settings.allowances.values()].some(({ scopes }) => scopes.has(scope));
  const scopes = [
    'openid',
    ...scopesIn(settings.provider.scope),
    ...wish.scopes,
    ...(before?.scopes.filter(isListed) ?? []),
  ];
  const resources = [
    ...wish.resources,
    ...(before?.resources.filter((resource) => settings.resources.has(resource)) ?? []),
  ];
  return { scopes: [...new Set(scopes)], resources: [...new Set(resources)] };
}

async function issueTicket(
  context: Context,
  id: string,
  attempt: Attempt,
): Promise<string | undefined> {
  const { challenge } = attempt;
  const [pass, ticket] = makePass(id, attempt, {
    kind: 'ticket',
    challenge,
    endsAt: nowInSeconds() + TICKET_SECONDS,
  });
  return (await changeSession(context, id, (session) => withPass(session, pass))) && ticket;
}

/** Gives a ticket if the browser's session will do, and else sends the user to the provider. */
export async function begin(context: Context, visit: Visit): Promise<Finished | NeedsLogin> {
  const { attempt, loginId } = visit;
  const { query } = attempt;
  const wish = readWish(context.settings, attempt.clientId, query);
  if (isRefused(wish)) return { result: wish.refused };

  const found = await findBrowsersSession(context, readCookies(visit.call));
  if (found && !needsLogin(attempt) && !findShortfall(found.session, wish, query)) {
    const cleared = await clear(context, found, wish, query.get('response_type') === 'code');
    if (isRefused(cleared) && !isInteractionError(cleared.refused.error))
      return { result: cleared.refused };
    const ticket = !isRefused(cleared) && (await issueTicket(context, found.id, attempt));
    if (ticket) return { result: { ticket } };
  }

  await context.checkRegistration();
  const params = baseLoginParams(context.settings);
  const { scopes, resources } = grantFor(context, wish, found?.session);
  params.set('scope', scopes.join(' '));
  for (const resource of resources) params.append('resource', resource);
  for (const [name, value] of query)
    if (PASSED_ON.includes(name) && !params.has(name)) params.set(name, value);
  if (attempt.prompt)
    params.set(
      'prompt',
      [...new Set([attempt.prompt, ...scopesIn(params.get('prompt'))])].join(' '),
    );
  const memo = randomValue();
  return { loginUrl: await context.provider.loginUrl(params, loginId, memo), memo };
}

/** The provider's callback. The attempt's cookie has shown that this browser began the login. */
export async function resume(context: Context, visit: Visit): Promise<Finished> {
  const { settings, provider, once } = context;
  const { attempt, call, loginId } = visit;
  const { memo = '', query } = attempt;
  const wish = readWish(settings, attempt.clientId, query);
  if (isRefused(wish)) return { result: wish.refused };
  const error = new URLSearchParams(call.query).get('error');
  if (error) return failed(context, error);

  // A code that reaches the provider twice makes it end the grant (RFC 6749 4.1.2).
  const repeated = {
    result: { error: 'invalid_request', error_description: 'This login has been used.' },
  };
  if (!/^[\w-]{43}$/.test(memo) || (await once.isSpent('login', memo))) return repeated;
  const before = await findBrowsersSession(context, readCookies(visit.call));
  const tokens = await provider.redeem(call.query, loginId, memo, wish.resources);
  if ('refusal' in tokens) {
    const advice =
      adviceOn(tokens.refusal) ??
      `If this happens to everyone, check that ${provider.callbackUrl} is the redirect URI there.`;
    throw misconfigured(`The provider refused the login's code with ${tokens.refusal}. ${advice}`);
  }

  const grant = grantFor(context, wish, before?.session);
  const [claims, usesUserInfo] = await gatherClaims(context, tokens, grant.scopes);
  const unmet = findUnmetClaim(settings, { sub: tokens.claims?.sub, claims });
  if (unmet) {
    settings.log(
      `A login was refused: the user's "${unmet}" does not meet provider.requireClaims.`,
    );
    return {
      result: {
        error: 'access_denied',
        error_description: 'This account may not use this service.',
      },
    };
  }
  if (!(await once.spend('login', memo, USED_SECONDS))) return repeated;

  const { id, session, setCookie } = await startSession(
    context,
    { ...grant, tokens, claims, usesUserInfo, wish },
    before,
  );
  // max_age applied to the login, which may well have taken longer. The page asks with it again.
  const demands = new URLSearchParams([...query].filter(([name]) => name !== 'max_age'));
  const shortfall = findShortfall(session, wish, demands)?.refused;
  const result = shortfall
    ? { ...shortfall, error: 'unmet_authentication_requirements' }
    : { ticket: await issueTicket(context, id, attempt) };
  return { result, setCookies: [setCookie] };
}

function failed({ settings }: Context, error: string): Finished {
  const failure = loginFailure(error);
  const advice = adviceOn(error);
  if (advice) {
    failure.result.error_description = `The provider refused the login with ${error}. ${advice}`;
    settings.log(failure.result.error_description);
  }
  return failure;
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
  return [aboutUser({ ...info, ...claims }), !!info];
}
