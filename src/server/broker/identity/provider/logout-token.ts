import { decodeProtectedHeader, jwtVerify, type errors } from 'jose';
import { isFields, nowInSeconds } from '../../../../protocol/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import type { LogoutNotice } from '../identity.js';
import { CLOCK_TOLERANCE_SECONDS } from './discovery.js';
import { clockAdvice, outageIn } from './failures.js';
import type { Provider } from './provider.js';
import { withFittingKey } from './signatures.js';

const EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const MAX_AGE_SECONDS = 3600;
/** No logout token is accepted for longer than this. */
const LOGOUT_TOKEN_SECONDS = MAX_AGE_SECONDS + 2 * CLOCK_TOLERANCE_SECONDS;
/** For a token with no `exp`, as Ory Hydra sends it. */
const FRESH_SECONDS = 120;

/** The token's claims, or the rule that it breaks. The numbers are steps of Back-Channel Logout 2.6. */
export async function verifyLogoutToken(
  settings: ProviderSettings,
  provider: Provider,
  token: string,
): Promise<LogoutNotice | string> {
  const { client, keys } = await provider.discover();
  const { clientId } = settings.provider;
  let verified;
  try {
    // 2, 3 and 4. A key set admits neither `none` nor an HMAC.
    verified = await withFittingKey(keys, (key) =>
      jwtVerify(token, key, {
        issuer: client.serverMetadata().issuer,
        audience: clientId,
        requiredClaims: ['jti'],
        maxTokenAge: MAX_AGE_SECONDS,
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      }),
    );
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
  if (broken) return `its "${broken}"`;

  function isSignedLike(idTokens: string[]): boolean {
    const known = idTokens.map((idToken) => decodeProtectedHeader(idToken).alg);
    if (provider.latestAlgorithm) known.push(provider.latestAlgorithm);
    // With nothing to compare it to, the token also names no session that it could end.
    return !known.length || known.includes(protectedHeader.alg);
  }
  return {
    sub,
    sid: sid as string | undefined,
    jti: jti as string,
    validSeconds: LOGOUT_TOKEN_SECONDS,
    isSignedLike,
  };
}
