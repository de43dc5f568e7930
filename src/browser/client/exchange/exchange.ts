import { parseObject, stripPrefix } from '../../../protocol/index.js';
import type { Server } from '../server.js';
import { ignore } from '../tasks.js';
import { startStopwatch } from '../time.js';
import { requireSuccess, serverTimeOf, type Reply } from '../transport/http.js';
import { buildAuthorizeRequest, type AuthorizeRequest } from './authorize-request.js';
import { failIfEmptyRefusal, requireMatchingReply, takeTokens } from './authorize-reply.js';
import { toVerifiedToken, type VerifiedToken } from './token.js';
import { verifyIdToken } from './verify.js';

/**
 * Gets one token, as the README's "How it gets a token" describes. It keeps nothing.
 * `loginSeconds` is how long a sign-in has just taken, which must not count against its `max_age`.
 */
export async function exchange(
  server: Server,
  query: string,
  signal: AbortSignal,
  loginSeconds = 0,
): Promise<VerifiedToken> {
  const request = await buildAuthorizeRequest(server, query, signal, loginSeconds);
  const sentAt = Date.now();
  const age = startStopwatch();
  const reply = await fetchWithCredentials(server, request, signal);

  failIfEmptyRefusal(reply);
  const members = requireSuccess(reply, parseObject(stripPrefix(reply.text)));
  requireMatchingReply(members, request);
  const tokens = await takeTokens(server, request, members, signal);

  const serverTime = serverTimeOf(reply);
  const nowSeconds = (serverTime ?? Date.now()) / 1000;
  const expected = { ...server.config, ...request, nowSeconds, usesDeviceClock: !serverTime };
  const claims = await verifyIdToken(tokens, expected, server.provider, signal);

  return toVerifiedToken(tokens, claims, { sentAt, age, nowSeconds, maxAge: request.askedMaxAge });
}

function fetchWithCredentials(
  { transport, provider }: Server,
  { url }: AuthorizeRequest,
  signal: AbortSignal,
): Promise<Reply> {
  const reply = transport.askForToken(url, signal);
  // The keys load meanwhile. If that fails, the verification loads them again and reports it.
  provider.keys(signal).catch(ignore);
  return reply;
}
