import {
  jwtVerify,
  type errors,
  type JWK,
  type JWSHeaderParameters,
  type JWTVerifyResult,
} from 'jose';
import { accessTokenHash } from '../../../protocol/index.js';
import { fail, SilentTokenError } from '../errors.js';
import type { Claims } from '../types.js';
import { checkOpenIdClaims, joseOptionsFor, refuseClaim, type Expected } from './claims.js';
import type { Provider } from './provider.js';
import type { UnverifiedTokens } from './token.js';

const ASYMMETRIC_ALGORITHM = /^([RPE]S\d+|EdDSA|Ed25519)$/;

/** If no key fits, `keyProblem` may say why jose could not use one that the token names. */
interface Outcome {
  verified?: JWTVerifyResult;
  keyProblem?: string;
}

/** Verifies an id_token, and that the access token belongs to it. */
export async function verifyIdToken(
  { idToken, accessToken }: UnverifiedTokens,
  expected: Expected,
  provider: Provider,
  signal: AbortSignal,
): Promise<Claims> {
  const keys = await provider.keys(signal);
  let outcome = await verifyWithAnyKey(idToken, keys, expected);
  if (!outcome.verified) {
    // The provider may have rotated its keys since they were loaded.
    const newKeys = await provider.keys(signal, { outdated: keys });
    outcome = await verifyWithAnyKey(idToken, newKeys, expected);
  }
  if (!outcome.verified) {
    const detail = outcome.keyProblem ? ` A key is unusable: ${outcome.keyProblem}.` : '';
    fail(
      'invalid_token',
      `The id_token's signature fits no usable key of the provider's.${detail}`,
    );
  }

  const { payload, protectedHeader } = outcome.verified;
  const hash = accessToken && (await accessTokenHash(accessToken, protectedHeader.alg));
  return checkOpenIdClaims(payload, expected, hash);
}

async function verifyWithAnyKey(
  idToken: string,
  keys: JWK[],
  expected: Expected,
): Promise<Outcome> {
  let keyProblem: string | undefined;
  for (const key of keys) {
    try {
      const chooseKey = (header: JWSHeaderParameters): JWK => keyIfNamedIn(header, key);
      return { verified: await jwtVerify(idToken, chooseKey, joseOptionsFor(expected)) };
    } catch (error) {
      if (error instanceof KeyNotNamed) continue;
      failIfTokenIsAtFault(error, expected);
      const { code, message } = error as errors.JOSEError;
      if (code !== 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED') keyProblem = message;
    }
  }
  return { keyProblem };
}

class KeyNotNamed extends Error {}

/** A token with no `kid` may be from any key. jose itself refuses a key of the wrong type or use. */
function keyIfNamedIn({ alg = '', kid, crit }: JWSHeaderParameters, key: JWK): JWK {
  // With `crit` a JWS can turn off the encoding of its payload, which a JWT may not (RFC 7797 7).
  if (!ASYMMETRIC_ALGORITHM.test(alg) || crit)
    fail(
      'invalid_token',
      'The signature of the id_token needs an asymmetric "alg", and no "crit".',
    );
  if (kid && kid !== key.kid) throw new KeyNotNamed();
  return key;
}

/** Another key would not help with these failures. */
function failIfTokenIsAtFault(error: unknown, expected: Expected): void {
  if (error instanceof SilentTokenError) throw error;
  const { claim, payload, code } = error as errors.JWTClaimValidationFailed;
  if (claim) refuseClaim(claim, payload, expected);
  if (/_INVALID$/.test(code)) fail('invalid_token', 'The id_token is malformed.');
}
