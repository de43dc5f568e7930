import { nowInSeconds } from '../../../../protocol/index.js';
import { isRefused, refuse, type Refused } from '../../../shared/index.js';
import { covers } from '../../config/access.js';
import type { Settings } from '../../config/settings.js';
import type { Tokens } from '../../identity/identity.js';
import { byHealth, type Grant, type KeptToken } from '../../records/sessions/grant.js';
import { grantOf, type Found, type Session } from '../../records/sessions/session.js';
import { isUnexpired } from '../../support/time.js';
import type { Context } from '../context.js';
import { check, onRefusal, type KeepToken } from '../session-check/check.js';
import { inTurn, refresh, takeTurn, type Job, type Turn } from '../session-check/refresh.js';
import type { TokenRequest } from '../token/request.js';
import { assess, refusedByProvider } from './assess.js';
import {
  accessTokenIn,
  hasRoomFor,
  keysServedBy,
  requestOf,
  withToken,
  type AccessToken,
} from './kept.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'sessions'
  | 'locks'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

/** The grants that could give this request a token, the likeliest first. */
export function grantsFor(
  { provider }: Settings,
  { grants }: Session,
  request: TokenRequest,
): Grant[] {
  const { key } = request;
  const size = ({ scopes, resources }: Grant): number => scopes.length + resources.length;
  const serves = (grant: Grant): number => Number(!!grant.serves?.includes(key));
  const isClients = (grant: Grant): boolean => grant.owner === key;
  return (
    grants
      .filter((grant) => isUnexpired(grant) && covers(grant, request.atProvider))
      .filter((grant) => (provider.grants === 'separate' ? isClients(grant) : !grant.owner))
      // A provider may be unable to narrow a grant, or shrink it for good. So a request stays with
      // the grant that has worked for it, and otherwise takes the narrowest.
      .sort(
        (one, other) =>
          byHealth(one, other) || serves(other) - serves(one) || size(one) - size(other),
      )
  );
}

/** Keeps a login's access token for the page that began it, unless a refresh may bring a better one. */
export function keepLoginsToken(
  context: Pick<Context, 'settings' | 'clients'>,
  others: Grant[],
  grant: Grant,
  request: TokenRequest,
  tokens: Tokens,
): Grant {
  const kept = assess(context, others, grant, request, tokens);
  return 'token' in kept || !grant.refreshToken ? withToken(grant, request.key, kept) : grant;
}

/** Keeps a check's access token if it happens to be what the page wants. */
export function keepIfItFits(
  context: Pick<Context, 'settings' | 'clients'>,
  { grants }: Session,
  request: TokenRequest,
): KeepToken {
  return (grant, tokens) => {
    const kept = assess(context, grants, grant, request, tokens);
    const fits = 'token' in kept && !request.atProvider.resources.length;
    return fits && context.settings.provider.grants === 'shared'
      ? withToken(grant, request.key, kept)
      : grant;
  };
}

/** The provider's access token for a request, with the session as it is then. `undefined` if that has ended. */
export async function obtainProviderToken(
  context: Needs,
  found: Found,
  request: TokenRequest,
): Promise<{ session: Session; accessToken: AccessToken | Refused } | undefined> {
  const { key } = request;
  let { session } = found;
  let refusal: Refused | undefined;
  let advice: string | undefined;
  for (const { id: grantId } of grantsFor(context.settings, session, request)) {
    const before = grantOf(session, grantId);
    if (!before) continue;
    const renewed = await inTurn(context, { id: found.id, session }, before, {
      name: key,
      clientId: request.clientId,
      isNeeded(grant) {
        const kept = grant.accessTokens[key];
        const isDue = !kept || nowInSeconds() >= ('renewAt' in kept ? kept.renewAt : kept.endsAt);
        return isDue && hasRoomFor(grant, request);
      },
      run: (turn) => renew(context, turn, request),
    });
    if (!renewed) return;
    session = renewed;
    const grant = grantOf(session, grantId);
    // A login has superseded it, or the provider has refused it. The session's grants are others now.
    if (!grant) return obtainProviderToken(context, { id: found.id, session }, request);
    const accessToken = accessTokenIn(grant, request);
    if (!isRefused(accessToken)) return { session, accessToken };
    const kept = grant.accessTokens[key];
    advice ??= kept && 'advice' in kept ? kept.advice : undefined;
    refusal ??= accessToken;
  }
  if (advice) context.warn(advice);
  return { session, accessToken: refusal ?? notGranted() };
}

export function notGranted(): Refused {
  return refuse(403, 'consent_required', 'The login did not ask for these scopes or resources');
}

async function renew(context: Needs, turn: Turn, request: TokenRequest): ReturnType<Job['run']> {
  const { settings, sessions } = context;
  const { owner, scopes: granted } = turn.grant;
  const { scopes, resources } = request.atProvider;
  // Okta gives no new refresh token to a refresh that leaves out offline_access.
  const offline = granted.filter((scope) => scope === 'offline_access' && !scopes.includes(scope));
  const part = { scopes: owner ? undefined : [...scopes, ...offline], resources };

  const answer = await refresh(context, turn, part, (grant, tokens) => {
    const assessed = (key: string): KeptToken =>
      assess(context, turn.session.grants, grant, requestOf(key), tokens);
    // The refresh may have ended the earlier tokens, so the new one takes their place where it can.
    const others = keysServedBy(grant, request, tokens).filter((key) => 'token' in assessed(key));
    return [...others, request.key].reduce(
      (renewed, key) => withToken(renewed, key, assessed(key)),
      grant,
    );
  });
  if (!answer || !('refusal' in answer)) return answer?.stored;
  if (owner) return onRefusal(context, turn, answer);
  // Some providers refuse a scope in the words that mean an ended grant. A check tells them apart.
  const next = !/^invalid_(scope|target)$/.test(answer.refusal) && (await takeTurn(context, turn));
  if (next) await check(context, next);
  return sessions.changeGrant(turn.id, turn.grant.id, (grant) =>
    withToken(grant, request.key, refusedByProvider(settings, request.clientId, answer)),
  );
}
