import { jwtVerify, type errors, type JWTPayload } from 'jose';
import { readForm, refuse, type Call, type Outcome } from '../../shared/index.js';
import { isFields, nowInSeconds } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { CLOCK_TOLERANCE_SECONDS } from '../provider/discovery.js';
import { clockAdvice, outageIn } from '../provider/failures.js';
import type { Session } from '../sessions/session.js';

const EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const MAX_AGE_SECONDS = 3600;
/** For a token with no `exp`, as Ory Hydra sends it. */
const FRESH_SECONDS = 120;

type LogoutToken = JWTPayload & { jti: string; sid?: string };

/** The token's claims, or the rule that it breaks. The numbers are steps of Back-Channel Logout 2.6. */
async function verify(
  { provider, settings }: Context,
  token: string,
): Promise<LogoutToken | string> {
  const { client, keys } = await provider.discover();
  const { clientId } = settings.provider;
  let verified;
  try {
    // 2, 3 and 4. A key set admits neither `none` nor an HMAC.
    verified = await jwtVerify(token, keys, {
      issuer: client.serverMetadata().issuer,
      audience: clientId,
      requiredClaims: ['jti'],
      maxTokenAge: MAX_AGE_SECONDS,
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    });
  } catch (error) {
    const outage = outageIn(error);
    if (outage) throw outage;
    const { claim, payload } = error as errors.JWTClaimValidationFailed;
    const advice = /^(iat|nbf|exp)$/.test(claim) && clockAdvice(payload.iat);
    if (advice) settings.log(advice);
    return claim ? `its "${claim}"` : 'its signature';
  }
  const { payload, protectedHeader } = verified;
  const { aud, azp, sub, sid, jti, events, exp, iat = 0 } = payload;
  const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
  const rules = {
    typ: /^(application\/)?(logout\+)?jwt$/i.test(protectedHeader.typ ?? 'jwt'),
    azp: azp === undefined ? [aud].flat().every((party) => party === clientId) : azp === clientId,
    jti: isName(jti),
    iat: exp !== undefined || nowInSeconds() - iat <= FRESH_SECONDS + CLOCK_TOLERANCE_SECONDS,
    // 5
    sub: sub === undefined ? sid !== undefined : isName(sub),
    sid: sid === undefined || isName(sid),
    // 6
    events: isFields(events) && isFields(events[EVENT]),
    // 7
    nonce: !('nonce' in payload),
  };
  const broken = Object.entries(rules).find(([, holds]) => !holds)?.[0];
  return broken ? `its "${broken}"` : (payload as LogoutToken);
}

/** Ends the sessions that the provider's logout token names (Back-Channel Logout 2.5 to 2.8). */
export async function logOutByBackChannel(context: Context, call: Call): Promise<Outcome> {
  const { once, sessions, settings } = context;
  if (call.method !== 'POST') return refuse(405, 'invalid_request', 'The method must be POST.');
  const form = await readForm(call);
  if (!form) return refuse(413, 'invalid_request', 'The body is over 16 KiB.');

  const token = await verify(context, form.get('logout_token') ?? '');
  // 8
  const flaw =
    typeof token === 'string'
      ? token
      : (await once.isSpent('logout', token.jti)) && 'having come before';
  if (flaw || typeof token === 'string') {
    const description = `The logout token is refused for ${flaw}.`;
    settings.log(description);
    return refuse(400, 'invalid_request', description);
  }

  const { sub, sid, jti } = token;
  // 10 and 11. A session whose id_token had no `sid` can only be told by its user.
  const isMeant = (session: Session): boolean =>
    (sub ?? session.sub) === session.sub && (!sid || (session.login.claims.sid ?? sid) === sid);
  const ids = await sessions.idsIn(sub ? `sub ${sub}` : `sid ${sid}`);
  await Promise.all(ids.map((id) => sessions.end(id, 'backChannelLogout', isMeant)));
  // Last, so that the provider may send it again after a failure.
  await once.spend('logout', jti, MAX_AGE_SECONDS + 2 * CLOCK_TOLERANCE_SECONDS);
  return { granted: {} };
}
