import { decodeJwt } from 'jose';
import { isInteractionError, nowInSeconds, toSeconds, type Fields } from '../../protocol/index.js';
import { findAmbiguity, invalidRequest, type OAuthError } from '../authorize-params.js';
import type { Site } from '../options.js';
import {
  listedOrigin,
  pageReply,
  unlistedReply,
  type PageHeaders,
  type PageReply,
} from './page-reply.js';
import { silentAuthorize, type AskProvider } from './silent-authorize.js';

/** Answers one request in the JSON mode. */
export async function answerJsonRequest(
  site: Site,
  request: { method: string; headers: PageHeaders },
  params: URLSearchParams,
  ask: AskProvider,
): Promise<PageReply> {
  const origin = listedOrigin(site, request.headers, params.get('client_id'));
  if (!origin) return unlistedReply();
  if (request.method !== 'GET') {
    const reply = pageReply(origin, 405, invalidRequest('The method must be GET.'));
    reply.headers.push(['allow', 'GET']);
    return reply;
  }
  const refusal = findAmbiguity(params) ?? findMissingChallenge(params);
  if (refusal) return pageReply(origin, 400, refusal);

  const outcome = await silentAuthorize(site, origin, params, request.headers, ask);
  if (!outcome.granted) {
    const storageAccess = request.headers.get('sec-fetch-storage-access');
    const blocked =
      isInteractionError(outcome.failure.error) &&
      (storageAccess === 'none' || storageAccess === 'inactive');
    // No Set-Cookie: a failed silent attempt must not leave a half-begun login behind.
    return pageReply(origin, outcome.status, {
      ...outcome.failure,
      cookies_blocked: blocked || undefined,
    });
  }

  const fields = replyFields(params, outcome.granted);
  if (fields) return pageReply(origin, 200, fields, outcome.setCookies);
  return pageReply(origin, 502, {
    error: 'server_error',
    error_description: 'The provider answered with another response type than was asked for.',
  });
}

function findMissingChallenge(params: URLSearchParams): OAuthError | undefined {
  const hasChallenge =
    params.get('code_challenge') && params.get('code_challenge_method') === 'S256';
  if (params.get('response_type') === 'code' && !hasChallenge) {
    return invalidRequest('response_type=code needs a code_challenge with the method S256.');
  }
}

/** Only the members named here reach the page, whatever else the provider sent. */
function replyFields(params: URLSearchParams, granted: URLSearchParams): Fields | undefined {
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
