import { decodeJwt, type JWTPayload } from 'jose';

/** A token's claims, not verified. Empty if it is no JWT. */
export function peek(token: string): JWTPayload {
  try {
    return decodeJwt(token);
  } catch {
    return {};
  }
}
