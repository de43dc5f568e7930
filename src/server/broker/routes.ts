import { DISCOVERY_PATH, SIGN_IN_SUFFIX } from '../../protocol/index.js';
import {
  embed,
  encodingTokens,
  exchange,
  isRefused,
  setHeader,
  signIn,
  withCookies,
  withCors,
  withoutOtherAttempts,
  withRetryAfter,
  type Call,
  type Handler,
  type Outcome,
  type PageRequest,
  type Refused,
  type Reply,
  type Route,
  type Step,
} from '../shared/index.js';
import type { Client } from './clients/client.js';
import { ACCOUNT_PATH } from './config/urls.js';
import { account } from './flows/account/account.js';
import { frontWithAccount } from './flows/account/client.js';
import { answerConsent } from './flows/consent/answer.js';
import { hideFailure } from './flows/consent/ask.js';
import { isFromBrowser } from './flows/consent/continue.js';
import { CONSENT_PATH } from './flows/consent/form.js';
import { frontOf, type Context } from './flows/context.js';
import { ignoresPartitions } from './flows/credentials/cookies.js';
import { findSession, type Authenticated } from './flows/credentials/find.js';
import { discoveryDocument, embedOptions, publicReply } from './flows/metadata.js';
import { answerUnknownPath } from './flows/notices.js';
import { begin } from './flows/sign-in/begin.js';
import { resume } from './flows/sign-in/callback.js';
import { redeemTicket } from './flows/sign-in/redeem.js';
import { isSignOutsCallback, resumeSignOut } from './flows/sign-out/ask-provider.js';
import { logOutByBackChannel, readLogoutForm } from './flows/sign-out/backchannel.js';
import { logOut } from './flows/sign-out/everywhere.js';
import { signOutSite } from './flows/sign-out/site.js';
import { answerTokenRequest } from './flows/token/answer.js';
import { redeemCode, tokenEndpointReply } from './flows/token/code.js';
import { readTokenRequest, type TokenRequest } from './flows/token/request.js';
import type { Runtime } from './runtime.js';
import { explain, isOutageError, Outage } from './support/outage.js';
import { Patience } from './support/patience.js';

const MAX_QUERY_LENGTH = 8 * 1024;
const MAX_LOGOUT_QUERY_LENGTH = 64 * 1024;
const MAX_COOKIE_LENGTH = 32 * 1024;

function endsInOutage(step: Step): boolean {
  return 'result' in step && isOutageError(step.result.error);
}

type Work<T> = (context: Context) => Promise<T>;

/** Comes before the first use of the store in a request. */
function prepared<T>(work: Work<T>): Work<T> {
  return (context) => context.prepare().then(() => work(context));
}

/** The broker's route table. */
export function brokerRoutes(context: Context, { waitFor, admit }: Runtime): Route[] {
  const { settings } = context;
  const front = frontOf(context);
  const { deviceKey, log, timeoutMs } = settings;

  /** A limit refuses many requests at once, and each has its own record, so the log says it seldom. */
  const refusal = (error: unknown, call: Call): Refused =>
    explain(error, error instanceof Outage && error.fault === 'limit' ? context.warn : log, call);

  /** Whatever fails or stalls, the caller gets a prompt answer that is no sign-out. */
  function guarded<T>(
    call: Call,
    work: Work<T>,
    { limitMs = timeoutMs, capacity = admit.request } = {},
  ): Promise<T | Refused> {
    const patience = new Patience(limitMs);
    const result = capacity(() => work(context.within(patience)));
    return waitFor(result, limitMs, () => {
      throw patience.whyLate();
    }).catch((error: unknown) => refusal(error, call));
  }
  const asSignOut = { capacity: admit.signOut };

  /** A login has several calls to the provider, and must not be cut off between them. */
  async function toStep(call: Call, work: Work<Step>): Promise<Step> {
    const step = await guarded(call, prepared(work), { limitMs: 3 * timeoutMs });
    return isRefused(step) ? { result: step.refused } : step;
  }

  /** For a page of the broker's own, whose failure is a page too. */
  const orNotice =
    (
      handle: (context: Context, call: Call) => Promise<Reply>,
      notice: 'notSignedOut' | 'unavailable' | 'accountUnavailable',
    ): Handler =>
    (call) =>
      handle(context.within(new Patience(Infinity)), call).catch((error: unknown) => {
        const refused = refusal(error, call);
        const pages = context.look.pagesFor(
          call,
          new URLSearchParams(call.query).get('ui_locales'),
        );
        return withRetryAfter(pages.notice(refused.status, notice), refused.retryAfterSeconds);
      });

  /** Tells the page where its cookies will not do, so that it looks for its device key. */
  const hinted = <T extends Outcome>(outcome: T, { call }: PageRequest): T =>
    Object.assign(outcome, {
      handedOff: true,
      wantsDeviceKey:
        deviceKey &&
        (isRefused(outcome) ? outcome.refused.error === 'login_required' : ignoresPartitions(call)),
    });

  const authorize = exchange<{ authenticated: Authenticated; request: TokenRequest }, Client>(
    front,
    {
      takesForm: deviceKey,
      issuer: settings.issuer,
      async findSession(page) {
        const request = readTokenRequest(settings, page.client, page.params);
        if (isRefused(request)) return request;
        const authenticated = await guarded(
          page.call,
          prepared((own) => findSession(own, page)),
        );
        return isRefused(authenticated) ? hinted(authenticated, page) : { authenticated, request };
      },
      obtain: async ({ authenticated, request }, page) =>
        hinted(
          await guarded(page.call, (own) => answerTokenRequest(own, authenticated, request, page)),
          page,
        ),
    },
  );

  const signInRoute = signIn(frontWithAccount(context), {
    async begin(visit) {
      const step = await toStep(visit.call, (own) => begin(own, visit));
      // Whether a sign-in meets an outage depends on who is here. `doctor` is told, since it is nobody.
      return isFromBrowser(visit.call) && endsInOutage(step)
        ? hideFailure(context, visit, step)
        : step;
    },
    resume: async (visit) =>
      hideFailure(context, visit, await toStep(visit.call, (own) => resume(own, visit))),
    redeem: (request) =>
      guarded(
        request.call,
        prepared((own) => redeemTicket(own, request)),
      ),
    signOut: (request) => guarded(request.call, (own) => signOutSite(own, request), asSignOut),
  });

  const signOutsCallback = orNotice(resumeSignOut, 'notSignedOut');
  const encoded = encodingTokens('/connect/token');
  const handlers: Record<string, Handler> = {
    ...context.identity.routes,
    [DISCOVERY_PATH]: () => Promise.resolve(publicReply(discoveryDocument(settings))),
    async '/.well-known/jwks'(call) {
      const keys = await guarded(call, context.keys.published);
      return isRefused(keys) ? tokenEndpointReply(keys) : publicReply(keys);
    },
    '/embed.js': embed(front, (call, _, __, client) =>
      guarded(call, (own) => embedOptions(own, client, call)),
    ),
    '/connect/authorize': authorize,
    [`/connect/authorize${SIGN_IN_SUFFIX}`]: signInRoute,
    '/callback': (call, upstream) =>
      (isSignOutsCallback(call) ? signOutsCallback : signInRoute)(call, upstream),
    // A preflight names no client. That is safe, since a code is bound to its page and no cookie counts.
    '/connect/token': withCors({ has: context.clients.mayHaveOrigin }, (call) =>
      encoded(
        call,
        recorded(async (form) =>
          tokenEndpointReply(
            await guarded(
              form,
              prepared((own) => redeemCode(own, form)),
            ),
          ),
        ),
      ),
    ),
    '/logout': orNotice(logOut, 'notSignedOut'),
    [CONSENT_PATH]: orNotice(answerConsent, 'unavailable'),
    [ACCOUNT_PATH]: orNotice(account, 'accountUnavailable'),
    async '/backchannel-logout'(call) {
      const form = await readLogoutForm(call);
      if (isRefused(form)) return tokenEndpointReply(form);
      const work = prepared((own) => logOutByBackChannel(own, form));
      return tokenEndpointReply(await guarded(call, work, asSignOut));
    },
  };

  const base = settings.issuer.slice(settings.origin.length);
  const routesUnder = (prefix: string): Route[] =>
    Object.entries(handlers).map(([path, handle]) => ({
      path: prefix + path,
      // An id_token_hint with many groups is long, and its user must be able to sign out all the same.
      handle: bounded(
        recorded(handle),
        path === '/logout' ? MAX_LOGOUT_QUERY_LENGTH : MAX_QUERY_LENGTH,
      ),
    }));
  // Some servers take the mount's path off a request, and some leave it on.
  return [
    ...routesUnder(''),
    ...routesUnder(base),
    { path: () => true, handle: (call) => answerUnknownPath(context, call) },
  ];
}

/** Puts what the steps have noted of a request into its record. */
function recorded<Rest extends unknown[]>(
  handle: (call: Call, ...rest: Rest) => Promise<Reply>,
): typeof handle {
  return async (call, ...rest) => {
    const reply = await handle(call, ...rest);
    if (call.notes) reply.about = { ...reply.about, ...call.notes };
    return reply;
  };
}

function hasTooManyCookies({ headers }: Call): boolean {
  return (headers.get('cookie') ?? '').length > MAX_COOKIE_LENGTH;
}

function tooLong(status: number, part: string): Reply {
  const reason = `The request's ${part} is too long.`;
  return {
    status,
    headers: [],
    body: null,
    about: { outcome: 'invalid_request', reason, fault: 'limit' },
  };
}

function bounded(handle: Handler, maxQueryLength: number): Handler {
  return async (call, upstream) => {
    if (call.query.length > maxQueryLength) return tooLong(414, 'query');
    if (!hasTooManyCookies(call)) return handle(call, upstream);
    // Sign-ins that begin at once cannot make room for each other, and their cookies last a day.
    const [lighter, deletions] = withoutOtherAttempts(call);
    if (hasTooManyCookies(lighter)) return tooLong(431, 'Cookie header');
    const reply = await handle(lighter, upstream);
    // No cache may keep a public reply that sets cookies.
    setHeader(reply, 'cache-control', 'no-store');
    return withCookies(reply, deletions);
  };
}
