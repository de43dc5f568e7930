import { jwtVerify, type errors, type JWK, type JWTVerifyResult } from 'jose';
import { accessTokenHash } from '../../../protocol/index.js';
import { fail, SilentTokenError } from '../errors.js';
import type { Claims } from '../types.js';
import { checkClaims, refuseClaim, rulesFor, type Expected } from './claims.js';
import type { Provider } from './provider.js';

const ASYMMETRIC = /^([RPE]S\d+|EdDSA|Ed25519)$/;

/** Verifies an id_token, and that an access token belongs to it. */
export async function verifyIdToken(
  idToken: string,
  accessToken: string | undefined,
  expected: Expected,
  provider: Provider,
  signal: AbortSignal,
): Promise<Claims> {
  let flaw = '';

  async function verifyWithAnyOf(keys: JWK[]): Promise<JWTVerifyResult | undefined> {
    for (const key of keys) {
      let named;
      try {
        return await jwtVerify(
          idToken,
          ({ alg, kid, crit }) => {
            // `crit` is how a JWS turns off the encoding of its payload, which a JWT may not (RFC 7797 7).
            if (!ASYMMETRIC.test(alg) || crit) {
              fail(
                'invalid_token',
                'The signature of the id_token needs an asymmetric "alg", and no "crit".',
              );
            }
            // A token with no `kid` may be from any key. jose refuses those of the wrong type or use.
            named = !kid || key.kid === kid;
            return named ? key : {};
          },
          rulesFor(expected),
        );
      } catch (error) {
        if (error instanceof SilentTokenError) throw error;
        const refusal = error as errors.JWTClaimValidationFailed;
        if (refusal.claim) refuseClaim(refusal, expected);
        if (/_INVALID$/.test(refusal.code)) fail('invalid_token', 'The id_token is malformed.');
        if (named && !/_FAILED$/.test(refusal.code))
          flaw = ` A key is unusable: ${refusal.message}.`;
      }
    }
  }

  const keys = await provider.keys(signal);
  const { payload, protectedHeader } =
    (await verifyWithAnyOf(keys)) ??
    // The keys may have been rotated since they were loaded.
    (await verifyWithAnyOf(await provider.keys(signal, keys))) ??
    fail('invalid_token', `The id_token's signature fits no usable key of the provider's.${flaw}`);
  return checkClaims(
    payload,
    expected,
    accessToken && (await accessTokenHash(accessToken, protectedHeader.alg)),
  );
}
