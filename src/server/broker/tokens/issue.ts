import { accessTokenHash, nowInSeconds, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { ALGORITHM } from '../keys.js';
import type { AccessToken } from '../provider-tokens/obtain.js';
import type { Authorized } from './authorize.js';
import { claimsFor } from './claims.js';
import type { TokenRequest } from './request.js';

export const ID_TOKEN_SECONDS = 300;

export async function signIdToken(
  { keys, settings }: Context,
  { id, session, claims, accessToken }: Authorized,
  request: TokenRequest,
  nonce?: string,
): Promise<string> {
  const iat = nowInSeconds();
  return keys.sign({
    ...claimsFor(claims, request.scopes),
    iss: settings.issuer,
    sub: session.sub,
    aud: request.clientId,
    iat,
    exp: iat + ID_TOKEN_SECONDS,
    nonce,
    sid: id,
    at_hash: accessToken && (await accessTokenHash(accessToken.token, ALGORITHM)),
  });
}

/** RFC 6749 5.1 */
export async function tokenReply(
  context: Context,
  authorized: Authorized,
  request: TokenRequest,
  nonce?: string,
): Promise<Fields> {
  const { token, scopes, endsAt } = authorized.accessToken as AccessToken;
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: Math.max(0, endsAt - nowInSeconds()),
    scope: scopes.join(' '),
    id_token: await signIdToken(context, authorized, request, nonce),
  };
}
