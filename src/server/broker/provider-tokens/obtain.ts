import { nowInSeconds } from '../../../protocol/index.js';
import { refuse, type Refused } from '../../shared/index.js';
import type { Context } from '../context.js';
import { check, type KeepToken } from '../grants/check.js';
import { inTurn, refresh, type Turn } from '../grants/refresh.js';
import type { Tokens } from '../provider/index.js';
import { isUnexpired, type Grant, type KeptToken } from '../sessions/grant.js';
import type { Found, Session } from '../sessions/session.js';
import type { Settings } from '../settings.js';
import type { TokenRequest } from '../tokens/request.js';
import { assess, refusedByProvider } from './assess.js';

const MAX_KEPT = 16;

export type AccessToken = Extract<KeptToken, { token: string }>;

function withToken(grant: Grant, { key }: TokenRequest, kept: KeptToken): Grant {
  const others = Object.entries(grant.accessTokens).filter(
    ([other, token]) => other !== key && isUnexpired(token),
  );
  return {
    ...grant,
    accessTokens: { ...Object.fromEntries(others.slice(1 - MAX_KEPT)), [key]: kept },
  };
}

/** Keeps a login's access token for the page that began it, unless a refresh may bring a better one. */
export function keepLoginsToken(
  settings: Settings,
  grant: Grant,
  request: TokenRequest,
  tokens: Tokens,
): Grant {
  const kept = assess(settings, grant, request, tokens);
  return 'token' in kept || !grant.refreshToken ? withToken(grant, request, kept) : grant;
}

/** Keeps a check's access token if it happens to be what the page wants. */
export function keepIfItFits(settings: Settings, request: TokenRequest): KeepToken {
  return (grant, tokens) => {
    const kept = assess(settings, grant, request, tokens);
    return 'token' in kept && !request.resources.length ? withToken(grant, request, kept) : grant;
  };
}

/** The session, with the provider's answer to this request in the grant. */
export function renewIfDue(
  context: Context,
  found: Found,
  grant: Grant,
  request: TokenRequest,
): Session | Promise<Session | undefined> {
  return inTurn(context, found, grant, {
    name: request.key,
    isNeeded({ accessTokens: { [request.key]: kept } }) {
      return !kept || nowInSeconds() >= ('renewAt' in kept ? kept.renewAt : kept.endsAt);
    },
    run: (turn) => renew(context, turn, request),
  });
}

async function renew(context: Context, turn: Turn, request: TokenRequest): Promise<void> {
  const { settings, sessions } = context;
  const answer = await refresh(context, turn, request, (grant, tokens) =>
    withToken(grant, request, assess(settings, grant, request, tokens)),
  );
  if (!answer || !('refusal' in answer)) return;
  // Some providers refuse a scope in the words that mean an ended grant. A check tells them apart.
  if (!/^invalid_(scope|target)$/.test(answer.refusal)) await check(context, turn);
  await sessions.changeGrant(turn.id, turn.grant.id, (grant) =>
    withToken(grant, request, refusedByProvider(settings, answer.refusal)),
  );
}

/** The access token that a grant holds for this request, or why it has none. */
export function accessTokenIn(grant: Grant, { key }: TokenRequest): AccessToken | Refused {
  const kept = grant.accessTokens[key];
  if (kept && 'error' in kept)
    return refuse(kept.error === 'consent_required' ? 403 : 400, kept.error, kept.description);
  if (kept && isUnexpired(kept)) return kept;
  return refuse(
    403,
    'interaction_required',
    'The provider gave no refresh token, so another access token needs a login',
  );
}
