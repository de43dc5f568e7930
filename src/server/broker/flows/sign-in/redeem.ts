import { nowInSeconds, TICKET_SECONDS } from '../../../../protocol/index.js';
import {
  newSignInId,
  note,
  prefixOf,
  readCookies,
  refuseTicket,
  setSignInStatus,
  type Outcome,
} from '../../../shared/index.js';
import type { ClientRequest } from '../../clients/client.js';
import { makeHandle, sessionIdIn } from '../../records/sessions/handles.js';
import { takeConsent } from '../consent/answer.js';
import { subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import { setHandleCookie, setProbe } from '../credentials/cookies.js';
import { activate } from './activate.js';

type Needs = Pick<Context, 'settings' | 'sessions' | 'browsers' | 'consents' | 'locks'>;

/** Trades a ticket, once, for this site's and client's handles. */
export async function redeemTicket(context: Needs, request: ClientRequest): Promise<Outcome> {
  const { settings, sessions } = context;
  const { params, call } = request;
  const [ticket, verifier] = [params.get('ticket') ?? '', params.get('code_verifier') ?? ''];
  const ticketsId = sessionIdIn(ticket);
  const spent = ticketsId && (await sessions.spendTicket(ticketsId, request, ticket, verifier));
  const id = spent && (await activate(context, ticketsId));
  if (!id) return refuseTicket();
  if (spent.consent) await takeConsent(context, id, request, spent.consent);

  const [forCookie, cookieValue] = makeHandle(id, request, { kind: 'cookie' });
  const [forDevice, deviceValue] = makeHandle(id, request, {
    kind: 'device',
    endsAt: nowInSeconds() + TICKET_SECONDS,
  });
  const handles = settings.deviceKey ? [forCookie, forDevice] : [forCookie];
  const session = await sessions.signInSite(id, request, handles);
  if (!session) return refuseTicket();
  note(call, subjectOf(settings, { id, session }));
  await context.browsers.resetUnredeemed(session.browserIds);

  const prefix = await prefixOf(settings, request);
  return {
    granted: { handoff: true, handle: settings.deviceKey ? deviceValue : undefined },
    setCookies: [
      setHandleCookie(settings, prefix, cookieValue),
      ...setSignInStatus(prefix, readCookies(call), newSignInId(), true),
      ...(settings.deviceKey ? setProbe(call) : []),
    ],
  };
}
