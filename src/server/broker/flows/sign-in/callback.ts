import { invalidRequest, isRefused, note, readCookies, type Step } from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import { isLater, stampAfter } from '../../records/sessions/order.js';
import { userOf, type Session } from '../../records/sessions/session.js';
import { hash, keyedHash } from '../../support/hash.js';
import { subjectOf } from '../../support/subject.js';
import { showFailure } from '../consent/ask.js';
import type { Context } from '../context.js';
import { identifyBrowser, readBrowserIds } from '../credentials/browser-cookie.js';
import { findOwnSessions, setSessionCookie } from '../credentials/session-cookies.js';
import { needsOwnGrant, readTokenRequest } from '../token/request.js';
import { latestStampOf } from './begin.js';
import { finish } from './finish.js';
import { startSession } from './login.js';
import { readMemo } from './memo.js';
import { addOwnGrant } from './own-grant.js';
import { OVERTAKEN, USED, type Callback } from './provider-code.js';
import { ownAccess, sharedAccess, toProvider } from './to-provider.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'locks'
  | 'once'
  | 'forms'
  | 'limitBadCallbacks'
>;

/** The provider's callback. The attempt's cookie has shown that this browser began the login. */
export async function resume(context: Needs, visit: ClientVisit): Promise<Step> {
  const { settings } = context;
  const { attempt, call } = visit;
  const request = readTokenRequest(settings, attempt.client, attempt.query);
  if (isRefused(request)) return { result: request.refused };
  const failure = context.identity.failureIn(call);
  if (failure?.isNewsToUser) return showFailure(context, visit, failure.result);
  if (failure) return { result: failure.result };
  const memo = readMemo(attempt.memo);
  if (!memo) return { result: USED };
  const code = new URLSearchParams(call.query).get('code');
  if (!code) return { result: invalidRequest('The callback has no code.') };

  // The same callback gives the same cookie, so a repeat finds the session that the first one started.
  const cookieValue = keyedHash(settings, `silent-token session ${memo.verifier} ${code}`).toString(
    'base64url',
  );
  const sent = readCookies(call);
  const browser = identifyBrowser(settings, sent);
  const { found: earlier, deleteUseless } = await findOwnSessions(context, sent);
  const { asked = sharedAccess(settings, request) } = memo;
  const history = await context.browsers.read(readBrowserIds(settings, sent));
  const latest = latestStampOf(history, earlier);
  const callback: Callback = {
    ...{ id: hash(cookieValue), visit, memo, asked, request, earlier },
    // The user can edit the memo, so it cannot name a stamp that has not been given.
    order: { begunAfter: Math.min(memo.begunAfter, latest), arrivedAt: stampAfter(latest) },
    browserIds: browser.ids,
    lastUser: earlier[0] ? hash(earlier[0].session.sub) : history.lastUser,
  };

  const takeCode = memo.forSession ? addOwnGrant : finishLogin;
  const step = await context.locks.withCallbackLock(callback.id, () => takeCode(context, callback));
  if (memo.forSession || ('result' in step && step.result.error)) return step;
  const setCookies = [
    ...(step.setCookies ?? []),
    ...deleteUseless,
    browser.setCookie,
    setSessionCookie(settings, cookieValue),
  ];
  return { ...step, setCookies };
}

/** The operator's own login shows who has left a browser, even if no page goes on to redeem this sign-in. */
async function endThoseWhoHaveLeft(
  { identity, sessions }: Pick<Context, 'identity' | 'sessions'>,
  { visit, earlier }: Callback,
  present: Session,
): Promise<void> {
  for (const { id, session } of earlier) {
    if (session.sub === present.sub || (await identity.isCurrent(visit.call, userOf(session))))
      continue;
    await sessions.end(id, 'otherUser', ({ login }) => !isLater(login, present.login));
  }
}

async function finishLogin(context: Needs, callback: Callback): Promise<Step> {
  const { settings, identity, sessions, browsers } = context;
  const { id, visit, earlier, request, memo } = callback;
  const repeated = await sessions.read(id);
  // The first arrival may have failed between storing and listing it.
  if (repeated) await sessions.addToLists(repeated);
  const started = repeated ?? (await startSession(context, callback));
  if ('error' in started) return { result: started };
  note(visit.call, subjectOf(settings, started));
  const { state, browserIds, sub, login } = started.session;
  // A page has had its ticket. Only the browser that has the session may have another.
  if (state === 'active' && !earlier.some((own) => own.id === started.id)) return { result: USED };

  // Only now that the session is listed would a logout in the operator's app find it.
  const isOvertaken =
    !(await identity.isCurrent(visit.call, userOf(started.session))) ||
    (state === 'pending' && !(await browsers.noteLogin(browserIds, sub, login)));
  if (isOvertaken) {
    if (state === 'pending') await sessions.end(id, 'overtaken');
    return { result: OVERTAKEN };
  }
  await endThoseWhoHaveLeft(context, callback, started.session);
  if (needsOwnGrant(settings, request)) {
    const { startedOver } = memo;
    const asked = ownAccess(settings, request);
    return toProvider(context, visit, {
      begunAfter: login.arrivedAt,
      asked,
      forSession: id,
      startedOver,
    });
  }
  return (await finish(context, id, visit, request, started)) ?? { result: OVERTAKEN };
}
