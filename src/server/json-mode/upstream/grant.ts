import { decodeJwt } from 'jose';
import { nowInSeconds, toSeconds, type Fields } from '../../../protocol/index.js';

/** Only the members named here reach the page, whatever else the provider sent. */
export function grantedFields(
  params: URLSearchParams,
  granted: URLSearchParams,
): Fields | undefined {
  const nonce = params.get('nonce') ?? undefined;
  const state = granted.get('state') || undefined;
  if (params.get('response_type') === 'code') {
    const code = granted.get('code');
    return code ? { code, state, nonce, iss: granted.get('iss') ?? undefined } : undefined;
  }
  const token = granted.get('id_token');
  if (!token) return;
  const lifetime = lifetimeOf(token) ?? toSeconds(granted.get('expires_in'));
  return { token, lifetime, nonce, state };
}

/** A token issued within this many seconds counts as issued now. */
const JUST_ISSUED_SECONDS = 5;

/** Only a hint for the page, which verifies the token itself. */
function lifetimeOf(idToken: string): number | undefined {
  try {
    const now = nowInSeconds();
    const { exp, iat = now } = decodeJwt(idToken);
    // Some providers back-date `iat`.
    const lifetime = toSeconds(Number(exp) - (now - iat > JUST_ISSUED_SECONDS ? now : iat));
    return lifetime && Math.max(0, lifetime);
  } catch {
    return;
  }
}
