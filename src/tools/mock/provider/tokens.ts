import { generateKeyPair, SignJWT } from 'jose';
import {
  accessTokenHash,
  nowInSeconds,
  randomValue,
  s256,
  type Fields,
} from '../../../protocol/index.js';
import { claimsForApi, findApi } from './apis.js';
import { claimsForClient, grantedScope } from './broker/claims.js';
import { readBrokerRequest } from './broker/request.js';
import { algorithmOf, remember, signingKey, type Authorization, type State } from './state.js';

export function json(fields: Fields, status = 200): Response {
  return new Response(JSON.stringify(fields), {
    status,
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
  });
}

async function sign(state: State, claims: Fields, typ?: string): Promise<string> {
  const { alg, privateKey, publicJwk } = await signingKey(state);
  const forged = state.fault === 'bad-signature' && (await generateKeyPair(alg)).privateKey;
  const iat = nowInSeconds();
  const faults: Record<string, Fields> = {
    'wrong-nonce': { nonce: randomValue() },
    'wrong-issuer': { iss: 'https://another-issuer.example.test' },
    'wrong-audience': { aud: 'another-client' },
    expired: { iat: iat - 7200, exp: iat - 3600 },
  };
  return new SignJWT({
    iss: state.authority,
    iat,
    exp: iat + state.lifetime,
    ...claims,
    ...state.claims,
    ...faults[state.fault ?? ''],
  })
    .setProtectedHeader({ alg, kid: publicJwk.kid, typ })
    .sign(forged || privateKey);
}

/** What that server adds to every id_token. */
async function claimsOfIdentityServer3(sessionId: string): Promise<Fields> {
  return { nbf: nowInSeconds(), sid: await s256(sessionId), idp: 'idsrv', amr: ['password'] };
}

export async function issueIdToken(
  state: State,
  { params, user, sessionId }: Authorization,
  accessToken?: string,
): Promise<string> {
  const ofBroker = readBrokerRequest(state, params);
  const claims = {
    aud: params.get('client_id'),
    nonce: params.get('nonce') ?? undefined,
    at_hash: accessToken && (await accessTokenHash(accessToken, algorithmOf(state))),
    ...(state.original && (await claimsOfIdentityServer3(sessionId))),
    ...(ofBroker ? claimsForClient(state, ofBroker, user) : user),
  };
  // A broker's id_token has no `typ`.
  return sign(state, claims, ofBroker ? undefined : 'JWT');
}

/** RFC 6749 4.1.3 and RFC 7636 4.6. A code works once. */
async function takeCode(state: State, form: URLSearchParams): Promise<Authorization | undefined> {
  const code = form.get('code') ?? '';
  const authorization = state.codes.get(code);
  state.codes.delete(code);
  const matches =
    authorization &&
    ['client_id', 'redirect_uri'].every(
      (name) => form.get(name) === authorization.params.get(name),
    ) &&
    authorization.params.get('code_challenge') === (await s256(form.get('code_verifier') ?? ''));
  return matches ? authorization : undefined;
}

/** RFC 6749 6. A refresh token works for as long as its session lasts. */
function findRefreshable(state: State, form: URLSearchParams): Authorization | undefined {
  const authorization = state.refreshTokens.get(form.get('refresh_token') ?? '');
  return state.sessions.has(authorization?.sessionId ?? '') ? authorization : undefined;
}

function audienceOf(state: State, params: URLSearchParams, form: URLSearchParams): unknown {
  const resources = (form.has('resource') ? form : params).getAll('resource');
  return resources.length > 1
    ? resources
    : (resources[0] ?? params.get('audience') ?? state.audience ?? params.get('client_id'));
}

/** The token endpoint. A client that sends a secret, any secret, also gets a refresh token. */
export async function answerTokenRequest(state: State, form: URLSearchParams): Promise<Response> {
  const confidential = form.has('client_secret');
  const refreshing = confidential && form.get('grant_type') === 'refresh_token';
  if (!refreshing && form.get('grant_type') !== 'authorization_code') {
    return json({ error: 'unsupported_grant_type' }, 400);
  }
  // IdentityServer3 has no public clients.
  if (state.original && !confidential) return json({ error: 'invalid_client' }, 400);
  const authorization = refreshing ? findRefreshable(state, form) : await takeCode(state, form);
  if (!authorization) {
    // IdentityServer3 has a word of its own for a good refresh token whose user is gone.
    const userIsGone = state.refreshTokens.has(form.get('refresh_token') ?? '');
    return json({ error: state.original && userIsGone ? 'invalid_request' : 'invalid_grant' }, 400);
  }

  const { params, user } = authorization;
  const ofBroker = readBrokerRequest(state, params);
  const scope = ofBroker
    ? grantedScope(state, ofBroker)
    : (refreshing && form.get('scope')) || params.get('scope');
  const aud = audienceOf(state, params, form);
  const resource = form.get('resource') ?? params.get('resource');
  const api = !confidential && (ofBroker ? ofBroker.api : findApi(state, resource));
  const claims = {
    ...(api ? claimsForApi(api, user, scope) : { ...user, aud, scope }),
    client_id: params.get('client_id'),
    jti: randomValue(),
  };
  const accessToken = await sign(state, claims, 'at+jwt');
  return json({
    refresh_token:
      confidential && !refreshing ? remember(state.refreshTokens, authorization) : undefined,
    access_token: accessToken,
    token_type: 'Bearer',
    expires_in: state.lifetime,
    scope,
    id_token: await issueIdToken(state, authorization, accessToken),
  });
}
