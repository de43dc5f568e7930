import { decodeTokenReply, MEDIA_TYPES, toSeconds, type Fields } from '../../../protocol/index.js';
import { fail } from '../errors.js';
import { requirePageOrigin } from '../page/environment.js';
import type { Server } from '../server.js';
import {
  isEmptyRefusal,
  requireMember,
  requireSuccess,
  send,
  type Reply,
} from '../transport/http.js';
import type { AuthorizeRequest } from './authorize-request.js';
import { requireEndpoint } from './provider.js';
import type { UnverifiedTokens } from './token.js';

export function failIfEmptyRefusal(reply: Reply): void {
  if (isEmptyRefusal(reply))
    fail('login_required', 'The user is not signed in at the provider.', { status: 403 });
}

/** The reply must belong to this request and this issuer (RFC 6749 10.12 and RFC 9207 2.4). */
export function requireMatchingReply(
  members: Fields,
  { nonce, issuer, codeFlow }: AuthorizeRequest,
): void {
  function requireMatch(name: string, expected: string | undefined, mustBeThere?: boolean): void {
    if ((mustBeThere || members[name] != null) && members[name] !== expected)
      fail('invalid_token', `The reply's "${name}" does not match the request.`);
  }
  // The nonce that counts is the one inside the signed token, so the reply may leave its copy out.
  requireMatch('nonce', nonce);
  requireMatch('state', codeFlow?.state, !!codeFlow);
  requireMatch('iss', issuer, codeFlow?.replyNamesIssuer);
}

/** Takes the tokens out of the reply. If the reply has a code instead, it redeems that first. */
export async function takeTokens(
  server: Server,
  { url, codeFlow }: AuthorizeRequest,
  members: Fields,
  signal: AbortSignal,
): Promise<UnverifiedTokens> {
  const lifetime = toSeconds(members.lifetime);
  if (!codeFlow) {
    const idToken = requireMember(members, 'token');
    return { idToken, lifetime, expiresIn: toSeconds(members.expires_in) };
  }

  const isRedeemed = !members.code && members.access_token;
  const tokenReply = isRedeemed
    ? members
    : await redeemCode(server, requireMember(members, 'code'), codeFlow.verifier, url, signal);
  const idToken = requireMember(tokenReply, 'id_token');
  const accessToken = requireMember(tokenReply, 'access_token');
  requireBearerType(tokenReply);
  return { idToken, accessToken, lifetime, expiresIn: toSeconds(tokenReply.expires_in) };
}

async function redeemCode(
  { config, provider }: Server,
  code: string,
  verifier: string,
  authorizeUrl: string,
  signal: AbortSignal,
): Promise<Fields> {
  const body = new URLSearchParams({
    grant_type: 'authorization_code',
    client_id: config.clientId,
    code,
    code_verifier: verifier,
    redirect_uri: requirePageOrigin(),
  });
  // The token request names the same APIs as the authorize request (RFC 8707 2.2).
  for (const resource of new URL(authorizeUrl).searchParams.getAll('resource'))
    body.append('resource', resource);

  const url = requireEndpoint(await provider.metadata(signal), 'token_endpoint');
  const headers = { accept: MEDIA_TYPES[config.tokenFormat] };
  const init: RequestInit = { method: 'POST', redirect: 'manual', headers, body };
  const reply = await send(config, url, signal, init);
  return requireSuccess(reply, decodeTokenReply(reply.text), code);
}

/** A client must not use a token whose type it does not understand (RFC 6749 7.1). */
function requireBearerType({ token_type: type }: Fields): void {
  if (type != null && !/^\s*bearer\s*$/i.test(type as string)) {
    fail(
      'invalid_response',
      "The access token's token_type is not Bearer. Turn off DPoP for this client.",
    );
  }
}
