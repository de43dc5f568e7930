import { HANDOFF_HEADER, isInteractionError } from '../../../protocol/index.js';
import { cookiesWithheld } from '../http/cookies.js';
import { addToList, type Handler, type Reply } from '../http/message.js';
import type { Site } from '../options.js';
import { admit, readForm, type PageRequest } from './admit.js';
import { isRefused, refuse, type Outcome, type Refused } from './outcome.js';
import { pageReply, tooLargeReply, unlistedReply } from './page-reply.js';
import { findAmbiguity, findMissingChallenge } from './params.js';

/** The two steps in which servers differ. */
export interface TokenSource<Session extends object> {
  /** Whether a request may be a POST, whose form helps to find the session. */
  takesForm?: boolean;
  /** Finds whose request this is. */
  findSession: (request: PageRequest) => Promise<Session | Refused>;
  /** Gets that session's token, or its code. */
  obtain: (session: Session, request: PageRequest) => Promise<Outcome>;
}

/** The JSON mode: admit, find the session, obtain, reply. */
export function exchange<Session extends object>(
  site: Site,
  source: TokenSource<Session>,
): Handler {
  return async (call, upstream) => {
    const params = new URLSearchParams(call.query);
    const request = admit(site, call, params, upstream);
    if (!request) return unlistedReply(call, params);
    if (call.method === 'POST' && source.takesForm) {
      request.form = await readForm(call);
      if (!request.form) return tooLargeReply();
    } else if (call.method !== 'GET') {
      const reply = replyWith(refuse(405, 'invalid_request', 'The method must be GET.'), request);
      reply.headers.push(['allow', 'GET']);
      return reply;
    }
    const flaw = findAmbiguity(params) ?? findMissingChallenge(params);
    if (flaw) return replyWith({ status: 400, refused: flaw }, request);

    const session = await source.findSession(request);
    return replyWith(isRefused(session) ? session : await source.obtain(session, request), request);
  };
}

/** An outcome as its page reads it. */
export function replyWith(
  outcome: Outcome,
  { clientId: client, origin, call }: PageRequest,
): Reply {
  const { setCookies, wantsDeviceKey } = outcome;
  const hint = wantsDeviceKey && { device_key: true };
  let reply;
  if (isRefused(outcome)) {
    const { error, error_description: reason } = outcome.refused;
    const cookiesBlocked = (isInteractionError(error) && cookiesWithheld(call)) || undefined;
    const fields = { ...outcome.refused, cookies_blocked: cookiesBlocked, ...hint };
    reply = pageReply(origin, outcome.status, fields, setCookies);
    reply.about = { client, origin, outcome: error, reason, cookiesBlocked };
  } else {
    const { granted } = outcome;
    reply = pageReply(origin, 200, hint ? { ...granted, ...hint } : granted, setCookies);
    reply.about = { client, origin, outcome: 'granted' };
  }
  if (outcome.handedOff) {
    reply.headers.push([HANDOFF_HEADER, '1']);
    addToList(reply, 'access-control-expose-headers', HANDOFF_HEADER);
  }
  return reply;
}
