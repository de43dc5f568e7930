import { ORIGIN_PARAM, RESULT_PREFIX, VERSION_PARAM } from '../../../protocol/index.js';
import { admit, readForm, type PageRequest } from '../exchange/admit.js';
import { replyWith } from '../exchange/exchange.js';
import { refuse, type OAuthError, type Outcome, type Refused } from '../exchange/outcome.js';
import { tooLargeReply, unlistedReply } from '../exchange/page-reply.js';
import { findAmbiguity } from '../exchange/params.js';
import {
  withCookies,
  type Call,
  type Handler,
  type Reply,
  type Upstream,
} from '../http/message.js';
import type { Site } from '../options.js';
import { redirect, type Pages } from '../pages/index.js';
import {
  keepAttempt,
  keptAttempt,
  landingFor,
  makeRoomFor,
  readAttempt,
  type Attempt,
  type DeadEnd,
} from './attempt.js';
import { newLoginId, wayBackIn } from './way-back.js';

const FIXES: Record<DeadEnd, string> = {
  unlisted:
    'Its origin is not listed for its client. The operator can add it to clients[id].origins.',
  unlistedReturnUrl:
    'Its address is not listed for its client. The operator can add it to clients[id].returnUrls.',
  incomplete: 'It is incomplete or too old. Go back and start again.',
};
const OVERDUE = { error: 'login_required', error_description: 'The login took over an hour' };

/** A navigation of the popup or the redirect. */
export interface Visit {
  attempt: Attempt;
  call: Call;
  upstream: Upstream;
  /** The `state` of the provider's login. */
  loginId: string;
}

/** The sign-in is over: the page gets a ticket, an error or neither. */
export interface Finished {
  result: { ticket?: string } & Partial<OAuthError>;
  setCookies?: string[];
}

/** The user must go to the provider first. `memo` comes back in the attempt. */
export interface NeedsLogin {
  loginUrl: string;
  memo?: string;
  setCookies?: string[];
}

/** The steps of signing in and out in which servers differ. */
export interface SignInSteps {
  begin: (visit: Visit) => Promise<Finished | NeedsLogin>;
  /** The user is back from the provider. If this sends them there again, it must bound how often. */
  resume: (visit: Visit) => Promise<Finished | NeedsLogin>;
  /** The page's POST that brings its ticket. */
  redeem: (request: PageRequest) => Promise<Outcome>;
  signOut: (request: PageRequest) => Promise<Outcome>;
}

/** The provider's login ended with an error. Only a plain word of that is passed on. */
export function loginFailure(error: string): Finished {
  return {
    result: {
      error: /^\w{1,64}$/.test(error) ? error : 'server_error',
      error_description: 'The login at the provider did not succeed.',
    },
  };
}

export function refuseTicket(): Refused {
  return refuse(
    400,
    'invalid_grant',
    "The ticket is not for this sign-in, or is over 60 s old by the server's clock. Sign in again.",
  );
}

/** Serves the sign-in's navigations, and the page's POSTs. */
export function signIn(site: Site, steps: SignInSteps): Handler {
  return async (call, upstream) => {
    if (call.method === 'GET') return answerVisit(site, steps, call, upstream);
    if (call.method === 'POST') return answerPost(site, steps, call, upstream);
    return { status: 405, headers: [['allow', 'GET, POST']], body: null };
  };
}

async function answerPost(
  site: Site,
  steps: SignInSteps,
  call: Call,
  upstream: Upstream,
): Promise<Reply> {
  const form = await readForm(call);
  if (!form) return tooLargeReply();
  const request = admit(site, call, form, upstream);
  if (!request) return unlistedReply(call, form);
  request.form = form;
  const action = request.params.get('action');
  if (action === 'landing') {
    const landing = landingFor(site, request, request.params.get('url') ?? '') ?? '';
    return replyWith({ granted: { landing } }, request);
  }
  const step = action === 'sign-out' ? steps.signOut : steps.redeem;
  return replyWith(await step(request), request);
}

async function answerVisit(
  site: Site,
  steps: SignInSteps,
  call: Call,
  upstream: Upstream,
): Promise<Reply> {
  // A script on the server's origin, or a frame, has no business reading a ticket.
  if ((call.headers.get('sec-fetch-dest') ?? 'document') !== 'document') {
    return site.pagesFor(call).notice(403, 'incomplete');
  }
  const query = new URLSearchParams(call.query);
  const returning = !query.has(ORIGIN_PARAM);
  const state = (returning && query.get('state')) || '';
  if (returning && !state) return site.pagesFor(call).relayFragment();
  const attempt = returning ? keptAttempt(site, call, state) : readAttempt(site, query);
  if (typeof attempt === 'string')
    return deadEnd(
      site.pagesFor(call, query.get('ui_locales')),
      attempt,
      query,
      wayBackIn(site, state),
    );

  const loginId = state || newLoginId(attempt);
  const flaw = attempt.overdue ? OVERDUE : findAmbiguity(attempt.query);
  const step = flaw
    ? { result: flaw }
    : await (returning ? steps.resume : steps.begin)({ attempt, call, upstream, loginId });
  if ('loginUrl' in step) {
    const kept = keepAttempt(loginId, { ...attempt, memo: step.memo });
    const setCookies = [...(step.setCookies ?? []), ...makeRoomFor(kept, call), kept];
    return withCookies(redirect(step.loginUrl), setCookies);
  }
  return withCookies(deliver(site, call, attempt, step), returning ? [keepAttempt(loginId)] : []);
}

function deadEnd(pages: Pages, cause: DeadEnd, query: URLSearchParams, wayBack?: string): Reply {
  const [status, outcome] =
    cause === 'incomplete' ? [400, 'invalid_request'] : [403, 'unauthorized_client'];
  const about = {
    client: query.get('client_id'),
    origin: query.get(ORIGIN_PARAM),
    outcome,
    reason: FIXES[cause],
  };
  return {
    ...(wayBack ? pages.wayBack(status, wayBack) : pages.notice(status, cause, FIXES[cause])),
    about,
  };
}

function deliver(
  site: Site,
  call: Call,
  attempt: Attempt,
  { result, setCookies }: Finished,
): Reply {
  const { origin, state, returnUrl, query } = attempt;
  const version = query.has(VERSION_PARAM) ? '2' : '';
  const members = Object.entries({ state, ...result, version }).filter(([, value]) => value);
  const text = RESULT_PREFIX + new URLSearchParams(members).toString();
  // The first release's script does not listen for a landing.
  const landing = (version && landingFor(site, attempt)) ?? '';
  const reply = returnUrl
    ? redirect(`${returnUrl}#${text}`)
    : site.pagesFor(call, query.get('ui_locales')).postResult({ origin, result: text, landing });
  reply.about = {
    client: attempt.clientId,
    origin,
    outcome: result.error ?? 'granted',
    reason: result.error_description,
  };
  return withCookies(reply, setCookies);
}
