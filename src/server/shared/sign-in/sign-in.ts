import { ORIGIN_PARAM, RESULT_PREFIX, VERSION_PARAM } from '../../../protocol/index.js';
import { admit, readForm, type PageRequest } from '../exchange/admit.js';
import { replyWith } from '../exchange/exchange.js';
import { refuse, type OAuthError, type Outcome, type Refused } from '../exchange/outcome.js';
import { tooLargeReply } from '../exchange/page-reply.js';
import { findAmbiguity } from '../exchange/params.js';
import type { Admission, Front } from '../front.js';
import {
  isNavigation,
  withCookies,
  wrongMethod,
  type Call,
  type Handler,
  type Reply,
  type Upstream,
} from '../http/message.js';
import { redirect } from '../pages/index.js';
import {
  keepAttempt,
  keptAttempt,
  returnPageFor,
  makeRoomFor,
  readAttempt,
  type Attempt,
  type DeadEnd,
} from './attempt.js';
import { newLoginId, wayBackIn } from './way-back.js';

const DEAD_ENDS: Record<DeadEnd['cause'], [status: number, outcome: string]> = {
  unlisted: [403, 'unauthorized_client'],
  unlistedReturnUrl: [403, 'unauthorized_client'],
  incomplete: [400, 'invalid_request'],
  unavailable: [503, 'temporarily_unavailable'],
};
const OVERDUE = { error: 'login_required', error_description: 'The login took over an hour' };

/** A navigation of the popup or the redirect. */
export interface Visit<Client = Admission> {
  attempt: Attempt<Client>;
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

/** The server answers in its own way, as with a question to the user. The attempt stays kept. */
export interface Answered {
  reply: Reply;
  setCookies?: string[];
}

export type Step = Finished | NeedsLogin | Answered;

/** The steps of signing in and out in which servers differ. */
export interface SignInSteps<Client = Admission> {
  begin: (visit: Visit<Client>) => Promise<Step>;
  /** The user is back from the provider. If this sends them there again, it must bound how often. */
  resume: (visit: Visit<Client>) => Promise<Step>;
  /** The page's POST that brings its ticket. */
  redeem: (request: PageRequest<Client>) => Promise<Outcome>;
  signOut: (request: PageRequest<Client>) => Promise<Outcome>;
}

/** The provider's login ended with an error. Only a plain word of that is passed on. */
export function loginFailure(error: string): OAuthError {
  return {
    error: /^\w{1,64}$/.test(error) ? error : 'server_error',
    error_description: 'The login at the provider did not succeed.',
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
export function signIn<Client extends Admission>(
  front: Front<Client>,
  steps: SignInSteps<Client>,
): Handler {
  return async (call, upstream) => {
    if (call.method === 'GET') return answerVisit(front, steps, call, upstream);
    if (call.method === 'POST') return answerPost(front, steps, call, upstream);
    return wrongMethod('GET, POST');
  };
}

async function answerPost<Client extends Admission>(
  front: Front<Client>,
  steps: SignInSteps<Client>,
  call: Call,
  upstream: Upstream,
): Promise<Reply> {
  // A form that navigates here would have its cookies set as the server's own, and could crowd those out.
  if ((call.headers.get('sec-fetch-dest') ?? 'empty') !== 'empty')
    return front.pagesFor(call).notice(403, 'incomplete');
  const form = await readForm(call);
  if (!form) return tooLargeReply();
  const request = await admit(front, call, form, upstream);
  if ('status' in request) return request;
  request.form = form;
  const action = request.params.get('action');
  if (action === 'landing') {
    const returnPage = returnPageFor(request, request.params.get('url') ?? '') ?? '';
    return replyWith({ granted: { landing: returnPage }, recordedAs: 'return_page' }, request);
  }
  if (action === 'sign-out')
    return replyWith({ ...(await steps.signOut(request)), recordedAs: 'signed_out' }, request);
  return replyWith(await steps.redeem(request), request);
}

async function answerVisit<Client extends Admission>(
  front: Front<Client>,
  steps: SignInSteps<Client>,
  call: Call,
  upstream: Upstream,
): Promise<Reply> {
  // A script on the server's origin, or a frame, has no business reading a ticket.
  if (!isNavigation(call)) {
    return front.pagesFor(call).notice(403, 'incomplete');
  }
  const query = new URLSearchParams(call.query);
  const returning = !query.has(ORIGIN_PARAM);
  const state = (returning && query.get('state')) || '';
  if (returning && !state) return front.pagesFor(call).relayFragment();
  const attempt = await (returning
    ? keptAttempt(front, call, state)
    : readAttempt(front, call, query));
  if ('cause' in attempt)
    return deadEnd(front, call, attempt, query, await wayBackIn(front, call, state));

  const loginId = state || newLoginId(attempt);
  const flaw = attempt.overdue ? OVERDUE : findAmbiguity(attempt.query);
  const step = flaw
    ? { result: flaw }
    : await (returning ? steps.resume : steps.begin)({ attempt, call, upstream, loginId });
  if ('reply' in step) return withCookies(step.reply, step.setCookies);
  if ('loginUrl' in step) {
    const kept = keepAttempt(loginId, { ...attempt, memo: step.memo });
    const setCookies = [...(step.setCookies ?? []), ...makeRoomFor(kept, call), kept];
    const about = { client: attempt.clientId, origin: attempt.origin, outcome: 'sent_to_login' };
    return withCookies({ ...redirect(step.loginUrl), about }, setCookies);
  }
  return withCookies(deliver(front, call, attempt, step), returning ? [keepAttempt(loginId)] : []);
}

/** The page for an attempt that cannot go on. */
export function deadEnd(
  front: Front,
  call: Call,
  { cause, reason, fault }: DeadEnd,
  query: URLSearchParams,
  wayBack?: string,
): Reply {
  const [status, outcome] = DEAD_ENDS[cause];
  const pages = front.pagesFor(call, query.get('ui_locales'));
  return {
    ...(wayBack ? pages.wayBack(status, wayBack) : pages.notice(status, cause, reason)),
    about: {
      client: query.get('client_id'),
      origin: query.get(ORIGIN_PARAM),
      outcome,
      reason,
      fault,
    },
  };
}

/** Takes a sign-in's result to its page. */
export function deliver(
  front: Front,
  call: Call,
  attempt: Attempt,
  { result, setCookies }: Finished,
): Reply {
  const { origin, state, returnUrl, query } = attempt;
  const version = query.has(VERSION_PARAM) ? '2' : '';
  const members = Object.entries({ state, ...result, version }).filter(([, value]) => value);
  const text = RESULT_PREFIX + new URLSearchParams(members).toString();
  // The build 8052f74's script does not listen for a return page.
  const returnPage = (version && returnPageFor(attempt)) ?? '';
  const reply = returnUrl
    ? redirect(`${returnUrl}#${text}`)
    : front
        .pagesFor(call, query.get('ui_locales'))
        .postResult({ origin, result: text, returnPage });
  reply.about = {
    client: attempt.clientId,
    origin,
    outcome: result.error ?? 'granted',
    reason: result.error_description,
  };
  return withCookies(reply, setCookies);
}
