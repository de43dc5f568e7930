import { randomValue, REDEEM_PARAM, s256, toSeconds } from '../../../protocol/index.js';
import type { Config } from '../config.js';
import { requirePageOrigin } from '../page/environment.js';
import type { Server } from '../server.js';
import { requireEndpoint } from './provider.js';
import { withParams } from './query.js';

/** This is an authorize request in the JSON mode, with the values that its reply must match. */
export interface AuthorizeRequest {
  url: string;
  issuer: string;
  nonce: string;
  /** Only a request for a code has a `state` and a PKCE verifier. */
  codeFlow?: { state: string; verifier: string; replyNamesIssuer: boolean };
  /** This is the `max_age` that the caller gave. */
  askedMaxAge?: number;
  /** This is the `max_age` that is sent, which allows for the time that a sign-in has just taken. */
  maxAge?: number;
}

export async function buildAuthorizeRequest(
  { config, provider }: Server,
  query: string,
  signal: AbortSignal,
  loginSeconds: number,
): Promise<AuthorizeRequest> {
  requirePageOrigin();
  const metadata = await provider.metadata(signal);
  const asked = new URL(withParams(requireEndpoint(metadata, 'authorization_endpoint'), query));
  const askedMaxAge = toSeconds(asked.searchParams.get('max_age'));
  const maxAge = askedMaxAge === undefined ? undefined : askedMaxAge + loginSeconds;
  const nonce = randomValue();
  const url = withParams(asked.href, {
    response_mode: 'json',
    nonce,
    prompt: 'none',
    max_age: maxAge?.toString(),
  });
  const request = { url, issuer: metadata.issuer as string, nonce, askedMaxAge, maxAge };
  if (asked.searchParams.get('response_type') === 'id_token') return request;

  const codeFlow = {
    state: randomValue(),
    verifier: randomValue(),
    replyNamesIssuer: metadata.authorization_response_iss_parameter_supported === true,
  };
  const codeParams = {
    state: codeFlow.state,
    code_challenge: await s256(codeFlow.verifier),
    code_challenge_method: 'S256',
    [REDEEM_PARAM]: mayServerRedeemCode(config, asked) ? '1' : undefined,
  };
  return { ...request, url: withParams(url, codeParams), codeFlow };
}

/** A page that wants another encoding, or a token endpoint elsewhere, redeems its own code. */
function mayServerRedeemCode({ tokenFormat, tokenEndpoint }: Config, authorizeUrl: URL): boolean {
  return (
    tokenFormat === 'json' && new URL(tokenEndpoint ?? authorizeUrl).origin === authorizeUrl.origin
  );
}
