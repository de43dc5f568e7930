import type { JWTPayload, JWTVerifyOptions } from 'jose';
import type { Config } from '../config.js';
import { fail } from '../errors.js';
import type { Claims } from '../types.js';

/** An id_token's claims must agree with these values. */
export interface Expected extends Pick<Config, 'clientId' | 'clockToleranceSeconds'> {
  issuer: string;
  nonce: string;
  maxAge?: number;
  nowSeconds: number;
  /** It is true if `nowSeconds` comes from the device's clock, which may be wrong. */
  usesDeviceClock: boolean;
}

const TIME_PROBLEMS: Record<string, string> = {
  exp: 'has passed: it is expired',
  iat: 'is in the future',
  nbf: 'is in the future',
  auth_time: 'is older than max_age',
};

/** With these options jose checks steps 2, 3, 9 and 10 of OpenID Connect Core 3.1.3.7. */
export function joseOptionsFor(expected: Expected): JWTVerifyOptions {
  return {
    issuer: expected.issuer,
    audience: expected.clientId,
    requiredClaims: ['sub', 'exp', 'nonce'],
    currentDate: new Date(expected.nowSeconds * 1000),
    clockTolerance: expected.clockToleranceSeconds,
    // No token is this old. The option makes jose require `iat`, and refuse one in the future.
    maxTokenAge: expected.nowSeconds,
  };
}

/** Checks what OpenID Connect asks beyond the rules of a JWT. The sections are those of Core. */
export function checkOpenIdClaims(
  payload: JWTPayload,
  expected: Expected,
  accessTokenHash?: string,
): Claims {
  const { sub, aud, azp, nonce, auth_time: authTime, at_hash: atHash } = payload;
  const { clientId, maxAge, nowSeconds, clockToleranceSeconds } = expected;
  function requireThat(claim: string, holds: boolean): void {
    if (!holds) refuseClaim(claim, payload, expected);
  }

  // A token with further audiences must name this client as its authorized party (3.1.3.7, 4 and 5).
  const parties = azp === undefined ? [aud].flat() : [azp];
  const isForThisClient = parties.every((party) => party === clientId);
  requireThat('azp', isForThisClient);
  requireThat('sub', typeof sub === 'string' && sub !== '');
  // The nonce proves that the token was made for this request (3.1.3.7, 11).
  requireThat('nonce', nonce === expected.nonce);
  // The login must be as recent as was asked (3.1.3.7, 13).
  if (maxAge !== undefined) {
    const loginAge = typeof authTime === 'number' ? nowSeconds - authTime : Infinity;
    requireThat('auth_time', loginAge <= maxAge + clockToleranceSeconds);
  }
  // The access token must be the one that this id_token came with (3.1.3.8).
  if (accessTokenHash && atHash !== undefined) requireThat('at_hash', atHash === accessTokenHash);
  return payload as Claims;
}

export function refuseClaim(claim: string, payload: JWTPayload, expected: Expected): never {
  const problem = describeProblem(claim, payload[claim], expected);
  fail('invalid_token', `The id_token's "${claim}" ${problem}.`);
}

function describeProblem(claim: string, value: unknown, expected: Expected): string {
  if (value === undefined) return 'is missing';

  const wanted = { iss: expected.issuer, aud: expected.clientId, azp: expected.clientId }[claim];
  if (wanted) return `is ${JSON.stringify(value)}, not "${wanted}"`;

  const timeProblem = TIME_PROBLEMS[claim];
  if (!timeProblem) return 'is wrong';
  if (typeof value !== 'number') return 'is not a number';
  const seconds = Math.round(Math.abs(value - expected.nowSeconds));
  const advice = expected.usesDeviceClock ? ". Check this device's clock" : '';
  return `${timeProblem} (by ${seconds} s)${advice}`;
}
