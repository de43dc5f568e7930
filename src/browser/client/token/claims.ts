import type { errors, JWTPayload, JWTVerifyOptions } from 'jose';
import type { Config } from '../config.js';
import { fail } from '../errors.js';
import type { Claims } from '../types.js';

/** What an id_token's claims must agree with. */
export interface Expected extends Pick<Config, 'clientId' | 'clockToleranceSeconds'> {
  issuer: string;
  nonce: string;
  /** Seconds since the epoch. */
  now: number;
  /** Whether `now` is from the device's clock, which may be wrong. */
  deviceTime: boolean;
  maxAge?: number;
}

/** The rules that jose checks: steps 2, 3, 9 and 10 of OpenID Connect Core 3.1.3.7. */
export function rulesFor({
  issuer,
  clientId,
  now,
  clockToleranceSeconds,
}: Expected): JWTVerifyOptions {
  return {
    issuer,
    audience: clientId,
    requiredClaims: ['sub', 'exp', 'nonce'],
    currentDate: new Date(now * 1000),
    clockTolerance: clockToleranceSeconds,
    // No limit, but with one jose requires `iat`, and refuses it in the future.
    maxTokenAge: now,
  };
}

/** Throws the error for a claim that jose or `checkClaims` has refused. */
export function refuseClaim(
  { claim, payload }: Pick<errors.JWTClaimValidationFailed, 'claim' | 'payload'>,
  { issuer, clientId, now, deviceTime }: Expected,
): never {
  const value = payload[claim];
  const wanted = { iss: issuer, aud: clientId, azp: clientId }[claim];
  const lapse = {
    exp: 'has passed: it is expired',
    iat: 'is in the future',
    nbf: 'is in the future',
    auth_time: 'is older than max_age',
  }[claim];

  let problem = 'is wrong';
  if (value === undefined) problem = 'is missing';
  else if (wanted) problem = `is ${JSON.stringify(value)}, not "${wanted}"`;
  else if (lapse && typeof value !== 'number') problem = 'is not a number';
  else if (lapse) {
    const advice = deviceTime ? ". Check this device's clock" : '';
    problem = `${lapse} (by ${Math.round(Math.abs((value as number) - now))} s)${advice}`;
  }
  fail('invalid_token', `The id_token's "${claim}" ${problem}.`);
}

/** What OpenID Connect asks beyond a JWT's rules. The numbers are steps of Core 3.1.3.7. */
export function checkClaims(payload: JWTPayload, expected: Expected, atHash?: string): Claims {
  const { sub, aud, azp, nonce, auth_time: authTime, at_hash: hash } = payload;
  const { clientId, maxAge, now, clockToleranceSeconds } = expected;
  const rules = {
    // 4 and 5
    azp: azp === undefined ? [aud].flat().every((party) => party === clientId) : azp === clientId,
    sub: typeof sub === 'string' && sub,
    // 11
    nonce: nonce === expected.nonce,
    // 13
    auth_time:
      maxAge === undefined ||
      (typeof authTime === 'number' && now - authTime <= maxAge + clockToleranceSeconds),
    // 3.1.3.8
    at_hash: hash === undefined || !atHash || hash === atHash,
  };
  for (const [claim, holds] of Object.entries(rules)) {
    if (!holds) refuseClaim({ claim, payload }, expected);
  }
  return payload as Claims;
}
