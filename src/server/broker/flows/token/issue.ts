import { claimsOfScopes, nowInSeconds, type Fields } from '../../../../protocol/index.js';
import type { Api } from '../../config/apis.js';
import { pick } from '../../config/claim-names.js';
import { accessTokenHash } from '../../support/hash.js';
import type { Context } from '../context.js';
import type { AccessToken } from '../provider-tokens/kept.js';
import type { Authorized } from './authorize.js';
import type { TokenRequest } from './request.js';

export const TOKEN_SECONDS = 300;

/** The claims of these names, and what both kinds of token say. */
function claimsFor(
  { settings }: Pick<Context, 'settings'>,
  { id, session, claims }: Authorized,
  names: string[],
): Fields & { exp: number } {
  const iat = nowInSeconds();
  return Object.assign(pick(claims, names), {
    iss: settings.issuer,
    sub: session.sub,
    iat,
    exp: iat + TOKEN_SECONDS,
    sid: id,
  });
}

export function signIdToken(
  context: Pick<Context, 'settings' | 'keys'>,
  authorized: Authorized,
  { client, atProvider }: TokenRequest,
  nonce?: string,
  accessToken?: string,
): Promise<string> {
  const claims = claimsFor(
    context,
    authorized,
    claimsOfScopes(atProvider.scopes).concat(client.claims),
  );
  const atHash = accessToken && accessTokenHash(accessToken);
  return context.keys.sign(Object.assign(claims, { aud: client.id, nonce, at_hash: atHash }));
}

/** RFC 9068 2 */
async function signAccessToken(
  context: Pick<Context, 'settings' | 'keys'>,
  authorized: Authorized,
  request: TokenRequest,
  api: Api,
): Promise<Omit<AccessToken, 'renewAt'>> {
  const scopes = request.scopes.filter((scope) => api.scopes.has(scope));
  const claims = Object.assign(claimsFor(context, authorized, api.claims), {
    aud: api.id,
    client_id: request.clientId,
    scope: scopes.join(' '),
    jti: crypto.randomUUID(),
  });
  return {
    token: await context.keys.sign(claims, 'at+jwt'),
    scopes: [...request.atProvider.scopes, ...scopes],
    endsAt: claims.exp,
  };
}

/** RFC 6749 5.1 */
export async function tokenReply(
  context: Pick<Context, 'settings' | 'keys'>,
  authorized: Authorized,
  request: TokenRequest,
  nonce?: string,
): Promise<Fields> {
  const { token, scopes, endsAt } = request.api
    ? await signAccessToken(context, authorized, request, request.api)
    : (authorized.providerToken as AccessToken);
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: Math.max(0, endsAt - nowInSeconds()),
    scope: scopes.join(' '),
    id_token: await signIdToken(context, authorized, request, nonce, token),
  };
}
