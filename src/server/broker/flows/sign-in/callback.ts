import { createHmac } from 'node:crypto';
import {
  isRefused,
  loginFailure,
  readCookies,
  type Finished,
  type Step,
} from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import { providerSaid } from '../../identity/provider/failures.js';
import { adviceOn } from '../../identity/provider/registration.js';
import { stampAfter } from '../../records/sessions/order.js';
import { hash } from '../../support/hash.js';
import type { Context } from '../context.js';
import { identifyBrowser } from '../credentials/browser-cookie.js';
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
  const reply = new URLSearchParams(call.query);
  if (reply.get('error')) return failed(context, reply);
  const memo = readMemo(attempt.memo);
  if (!memo) return { result: USED };

  // The same callback gives the same cookie, so a repeat finds the session that the first one started.
  const cookieValue = createHmac('sha256', settings.secrets[0] as string)
    .update(`silent-token session ${memo.verifier} ${reply.get('code')}`)
    .digest('base64url');
  const sent = readCookies(call);
  const browser = identifyBrowser(settings, sent);
  const { found: earlier, deleteUseless } = await findOwnSessions(context, sent);
  const { asked = sharedAccess(settings, request) } = memo;
  const latest = await latestStampOf(context, browser.ids, earlier);
  const callback: Callback = {
    ...{ id: hash(cookieValue), visit, memo, asked, request, earlier },
    // The user can edit the memo, so it cannot name a stamp that has not been given.
    order: { begunAfter: Math.min(memo.begunAfter, latest), arrivedAt: stampAfter(latest) },
    browserIds: browser.ids,
  };

  const takeCode = memo.forSession ? addOwnGrant : finishLogin;
  const step = await context.locks.withLock(`callback ${callback.id}`, 3 * settings.timeoutMs, () =>
    takeCode(context, callback),
  );
  if (memo.forSession || ('result' in step && step.result.error)) return step;
  const setCookies = [
    ...(step.setCookies ?? []),
    ...deleteUseless,
    browser.setCookie,
    setSessionCookie(settings, cookieValue),
  ];
  return { ...step, setCookies };
}

async function finishLogin(context: Needs, callback: Callback): Promise<Step> {
  const { settings, sessions, browsers } = context;
  const { id, visit, earlier, request, memo } = callback;
  const repeated = await sessions.read(id);
  // The first arrival may have failed between storing and listing it.
  if (repeated) await sessions.addToLists(repeated);
  const started = repeated ?? (await startSession(context, callback));
  if ('error' in started) return { result: started };
  const { state, browserIds, sub, login } = started.session;
  // A page has had its ticket. Only the browser that has the session may have another.
  if (state === 'active' && !earlier.some((own) => own.id === started.id)) return { result: USED };

  if (state === 'pending' && !(await browsers.noteLogin(browserIds, sub, login))) {
    await sessions.end(id, 'overtaken');
    return { result: OVERTAKEN };
  }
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
  return (await finish(context, id, visit, request)) ?? { result: OVERTAKEN };
}

function failed(
  { settings, warn }: Pick<Context, 'settings' | 'warn'>,
  reply: URLSearchParams,
): Finished {
  const failure = loginFailure(reply.get('error') as string);
  const { error = '' } = failure.result;
  const description = reply.get('error_description');
  const advice = adviceOn(error, description);
  const refused = `The provider refused the login with ${error}.`;
  if (advice) failure.result.error_description = `${refused} ${advice}`;
  const said = providerSaid(settings, description);
  if (advice || said) warn([refused, advice, said].filter(Boolean).join(' '));
  return failure;
}
