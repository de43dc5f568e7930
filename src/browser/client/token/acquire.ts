import {
  decodeTokenReply,
  MEDIA_TYPES,
  randomValue,
  REDEEM_PARAM,
  s256,
  toSeconds,
  type Fields,
} from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { requirePage } from '../environment.js';
import { fail } from '../errors.js';
import { accept, member, send } from '../http.js';
import type { Session } from '../types.js';
import { dateOf } from './link.js';
import { endpoint } from './provider.js';
import { withParams } from './query.js';
import { verifyIdToken } from './verify.js';

/** A verified token, and its life. */
export interface Grant {
  session: Session;
  lifeMs: number;
  /** The age at which the login becomes older than the `max_age` that was asked for. */
  loginMs: number;
  /** Milliseconds since the token was requested. */
  age: () => number;
}

/**
 * The one path of every token: request, reply, decode, verify. `loginSeconds` is how long a
 * sign-in has just taken, which does not count against its own `max_age`.
 */
export async function acquire(
  context: Context,
  query: string,
  signal: AbortSignal,
  loginSeconds = 0,
): Promise<Grant> {
  const { config, provider, link } = context;
  const origin = requirePage();
  const metadata = await provider.metadata(signal);
  const issuer = metadata.issuer as string;
  const nonce = randomValue();
  const verifier = config.responseType === 'code' ? randomValue() : undefined;
  const state = verifier && randomValue();
  const asked = new URL(withParams(endpoint(metadata, 'authorization_endpoint'), query));
  const askedMaxAge = toSeconds(asked.searchParams.get('max_age'));
  const maxAge = askedMaxAge === undefined ? undefined : askedMaxAge + loginSeconds;
  const format = config.tokenFormat;
  // A page that wants another encoding, or a token endpoint elsewhere, redeems its own code.
  const serverMayRedeem =
    format === 'json' && new URL(config.tokenEndpoint ?? asked).origin === asked.origin;
  const url = withParams(asked.href, '', {
    response_mode: 'json',
    nonce,
    prompt: 'none',
    state,
    max_age: maxAge?.toString(),
    code_challenge: verifier && (await s256(verifier)),
    code_challenge_method: verifier && 'S256',
    [REDEEM_PARAM]: verifier && serverMayRedeem ? '1' : '',
  });

  const startedAt = Date.now();
  const startedTick = performance.now();
  const replying = link.send(url, signal);
  // The keys load side by side. Verification asks for them again, and meets any failure then.
  provider.keys(signal).catch(() => {});
  const answer = await replying;
  // The original server answers every failure with an empty 403.
  if (answer.response.status === 403 && !answer.text.trim()) {
    fail('login_required', 'The user is not signed in at the provider.', { status: 403 });
  }
  const reply = accept(answer);
  const serverTime = dateOf(answer);
  const now = (serverTime || Date.now()) / 1000;

  // RFC 6749 10.12 and RFC 9207 2.4
  const required: Fields = {
    state,
    iss: state && metadata.authorization_response_iss_parameter_supported === true,
  };
  for (const [name, value] of Object.entries({ nonce, state, iss: issuer })) {
    if ((required[name] || reply[name] != null) && reply[name] !== value) {
      fail('invalid_token', `The reply's "${name}" does not match the request.`);
    }
  }

  let tokens = reply;
  if (verifier && (reply.code || !reply.access_token)) {
    const code = member(reply, 'code');
    const body = new URLSearchParams({
      grant_type: 'authorization_code',
      client_id: config.clientId,
      code,
      code_verifier: verifier,
      redirect_uri: origin,
    });
    // RFC 8707 2.2
    for (const resource of asked.searchParams.getAll('resource')) body.append('resource', resource);
    const headers = { accept: MEDIA_TYPES[format] };
    const init: RequestInit = { method: 'POST', redirect: 'manual', headers, body };
    const decode = decodeTokenReply;
    tokens = accept(await send(endpoint(metadata, 'token_endpoint'), signal, init, decode), code);
  }

  const idToken = member(tokens, verifier ? 'id_token' : 'token');
  const accessToken = verifier && member(tokens, 'access_token');
  // RFC 6749 7.1
  if (
    accessToken &&
    tokens.token_type != null &&
    !/^\s*bearer\s*$/i.test(tokens.token_type as string)
  ) {
    fail(
      'invalid_response',
      "The access token's token_type is not Bearer. Turn off DPoP for this client.",
    );
  }
  const expected = { ...config, issuer, nonce, now, deviceTime: !serverTime, maxAge };
  const claims = await verifyIdToken(idToken, accessToken, expected, provider, signal);
  link.handedOff ??= false;

  const idTokenLife = claims.exp - Math.max(now, claims.iat);
  const life = Math.min(
    toSeconds(reply.lifetime) ?? Infinity,
    toSeconds(tokens.expires_in) ?? idTokenLife,
    accessToken ? Infinity : idTokenLife,
  );
  const lifeMs = Math.max(0, Math.floor(life * 1000));
  return {
    session: freeze({
      token: accessToken ?? idToken,
      idToken,
      claims,
      expiresAt: startedAt + lifeMs,
    }),
    lifeMs,
    // Less a second, which the Date header may have rounded off.
    loginMs:
      askedMaxAge === undefined
        ? Infinity
        : ((claims.auth_time as number) + askedMaxAge - now - 1) * 1000,
    // The wall clock runs on while the device sleeps; the other one cannot be set back.
    age: () => Math.max(Date.now() - startedAt, performance.now() - startedTick),
  };
}

/** Callers share one session, so none may change it for the others. */
function freeze<T>(value: T): T {
  const pending: unknown[] = [value];
  for (const item of pending) {
    if (item && typeof item === 'object') {
      for (const child of Object.values(Object.freeze(item))) pending.push(child);
    }
  }
  return value;
}
