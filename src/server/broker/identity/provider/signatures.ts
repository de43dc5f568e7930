import { compactVerify, decodeProtectedHeader, errors, type JWTVerifyGetKey } from 'jose';
import { misconfigured } from '../../support/outage.js';
import { quote } from '../../support/text.js';
import type { Discovered } from './discovery.js';
import { outageIn } from './failures.js';

/** Verifies a token with the key that it names. One with no `kid` is tried with each key that fits. */
export async function withFittingKey<T>(
  keys: JWTVerifyGetKey,
  verify: (key: JWTVerifyGetKey) => Promise<T>,
): Promise<T> {
  try {
    return await verify(keys);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return await verify(() => key);
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

function whyUnverified(idToken: string): string {
  const { alg = 'none', kid } = decodeProtectedHeader(idToken);
  if (/^(HS\d+|none)$/.test(alg))
    return `The provider's id_token has the algorithm ${alg}, which no published key can verify. Have it sign with RS256.`;
  const named = kid === undefined ? 'no kid' : `the kid "${quote([kid])}"`;
  return `The provider's id_token is not signed by one of its published keys. It has the algorithm ${quote([alg])} and ${named}. Check what its jwks_uri serves.`;
}

/** Checks the signature of a login's id_token, and gives its algorithm. */
export async function verifyIdToken(idToken: string, keys: Discovered['keys']): Promise<string> {
  const verify = async (): Promise<string> =>
    (await withFittingKey(keys, (key) => compactVerify(idToken, key))).protectedHeader.alg;
  try {
    return await verify().catch(async (error: unknown) => {
      if (outageIn(error)) throw error;
      // The keys may have changed this very second. Only the provider's own reply can cause this fetch.
      await keys.reload();
      return verify();
    });
  } catch (error) {
    throw outageIn(error) ?? misconfigured(whyUnverified(idToken));
  }
}
