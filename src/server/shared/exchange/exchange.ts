import { KEEPS_SIGN_IN_HEADER, isInteractionError } from '../../../protocol/index.js';
import type { Admission, Front } from '../front.js';
import { cookiesWithheld } from '../http/cookies.js';
import { addToList, type Handler, type Reply } from '../http/message.js';
import { admit, readForm, type PageRequest } from './admit.js';
import { isRefused, refuse, type Outcome, type Refused } from './outcome.js';
import { replyForOrigin, tooLargeReply, withRetryAfter } from './page-reply.js';
import { findAmbiguity, findMissingChallenge } from './params.js';

/** The two steps in which servers differ. */
export interface TokenSource<Session extends object, Client = Admission> {
  /** Whether a request may be a POST, whose form helps to find the session. */
  takesForm?: boolean;
  /** Goes into every reply as `iss` (RFC 9207). */
  issuer?: string;
  /** Finds whose request this is. */
  findSession: (request: PageRequest<Client>) => Promise<Session | Refused>;
  /** Gets that session's token, or its code. */
  obtain: (session: Session, request: PageRequest<Client>) => Promise<Outcome>;
}

/** The JSON mode: admit, find the session, obtain, reply. */
export function exchange<Session extends object, Client extends Admission = Admission>(
  front: Front<Client>,
  source: TokenSource<Session, Client>,
): Handler {
  return async (call, upstream) => {
    const params = new URLSearchParams(call.query);
    const request = await admit(front, call, params, upstream);
    if ('status' in request) return request;
    const answer = (outcome: Outcome): Reply => replyWith(outcome, request, source.issuer);
    if (call.method === 'POST' && source.takesForm) {
      request.form = await readForm(call);
      if (!request.form) return tooLargeReply();
    } else if (call.method !== 'GET') {
      const reply = answer(refuse(405, 'invalid_request', 'The method must be GET.'));
      reply.headers.push(['allow', 'GET']);
      return reply;
    }
    const flaw = findAmbiguity(params) ?? findMissingChallenge(params);
    if (flaw) return answer({ status: 400, refused: flaw });

    const session = await source.findSession(request);
    return answer(isRefused(session) ? session : await source.obtain(session, request));
  };
}

/** An outcome as its page reads it. */
export function replyWith(
  outcome: Outcome,
  { clientId: client, origin, call }: PageRequest,
  iss?: string,
): Reply {
  const { setCookies, wantsDeviceKey } = outcome;
  const added = (iss || wantsDeviceKey) && { iss, device_key: wantsDeviceKey || undefined };
  let reply;
  if (isRefused(outcome)) {
    const { error, error_description: description } = outcome.refused;
    const reason = outcome.trueReason ?? description;
    const cookiesBlocked = (isInteractionError(error) && cookiesWithheld(call)) || undefined;
    const fields = { ...outcome.refused, cookies_blocked: cookiesBlocked, ...added };
    reply = replyForOrigin(origin, outcome.status, fields, setCookies);
    withRetryAfter(reply, outcome.retryAfterSeconds);
    reply.about = { client, origin, outcome: error, reason, fault: outcome.fault, cookiesBlocked };
  } else {
    const { granted } = outcome;
    reply = replyForOrigin(
      origin,
      200,
      added ? Object.assign({}, granted, added) : granted,
      setCookies,
    );
    reply.about = { client, origin, outcome: outcome.recordedAs ?? 'granted' };
  }
  if (outcome.handedOff) {
    reply.headers.push([KEEPS_SIGN_IN_HEADER, '1']);
    addToList(reply, 'access-control-expose-headers', KEEPS_SIGN_IN_HEADER);
  }
  return reply;
}
