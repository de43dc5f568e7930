import { generateKeyPair, SignJWT } from 'jose';
import {
  accessTokenHash,
  nowInSeconds,
  randomValue,
  s256,
  type Fields,
} from '../../protocol/index.js';
import { ALGORITHM, signingKey, type Authorization, type State } from './state.js';

export function json(fields: Fields, status = 200): Response {
  return new Response(JSON.stringify(fields), {
    status,
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
  });
}

async function sign(state: State, claims: Fields, typ: string): Promise<string> {
  const { privateKey, publicJwk } = await signingKey(state);
  const forged = state.fault === 'bad-signature' && (await generateKeyPair(ALGORITHM)).privateKey;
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
    .setProtectedHeader({ alg: ALGORITHM, kid: publicJwk.kid, typ })
    .sign(forged || privateKey);
}

export async function issueIdToken(
  state: State,
  { params, user }: Authorization,
  accessToken?: string,
): Promise<string> {
  const claims = {
    aud: params.get('client_id'),
    nonce: params.get('nonce') ?? undefined,
    at_hash: accessToken && (await accessTokenHash(accessToken, ALGORITHM)),
    ...user,
  };
  return sign(state, claims, 'JWT');
}

/** The token endpoint (RFC 6749 4.1.3, RFC 7636 4.6). A code works once. */
export async function exchangeCode(state: State, form: URLSearchParams): Promise<Response> {
  if (form.get('grant_type') !== 'authorization_code') {
    return json({ error: 'unsupported_grant_type' }, 400);
  }
  const code = form.get('code') ?? '';
  const authorization = state.codes.get(code);
  state.codes.delete(code);
  const matches =
    authorization &&
    ['client_id', 'redirect_uri'].every(
      (name) => form.get(name) === authorization.params.get(name),
    ) &&
    authorization.params.get('code_challenge') === (await s256(form.get('code_verifier') ?? ''));
  if (!matches) return json({ error: 'invalid_grant' }, 400);

  const { params, user } = authorization;
  const scope = params.get('scope');
  const clientId = params.get('client_id');
  const claims = { ...user, aud: clientId, client_id: clientId, scope, jti: randomValue() };
  const accessToken = await sign(state, claims, 'at+jwt');
  return json({
    access_token: accessToken,
    token_type: 'Bearer',
    expires_in: state.lifetime,
    scope,
    id_token: await issueIdToken(state, authorization, accessToken),
  });
}
