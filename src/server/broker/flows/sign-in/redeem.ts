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
import { makeHandle, sessionIdIn, type Handle } from '../../records/sessions/handles.js';
import type { Found } from '../../records/sessions/session.js';
import { subjectOf } from '../../support/subject.js';
import { takeConsent } from '../consent/answer.js';
import type { Context } from '../context.js';
import { setHandleCookie, setProbe } from '../credentials/cookies.js';
import { activate } from './activate.js';

type Needs = Pick<Context, 'settings' | 'sessions' | 'browsers' | 'consents' | 'locks'>;

/** A session in which a site has just signed in, and the values of that site's new handles. */
type SignedIn = Found & { cookieValue: string; deviceValue: string };

async function signIn(
  context: Needs,
  request: ClientRequest,
  ticketsId: string,
  ticket: Handle,
): Promise<SignedIn | undefined> {
  const { settings, sessions } = context;
  const found = await sessions.spendTicket(ticketsId, ticket);
  const id = found?.session.state === 'pending' ? await activate(context, found) : found?.id;
  if (!found || !id) return;
  const consent =
    ticket.consent && (await takeConsent(context, found.session.sub, request, ticket.consent));

  const [forCookie, cookieValue] = makeHandle(id, request, { kind: 'cookie' });
  const [forDevice, deviceValue] = makeHandle(id, request, {
    kind: 'device',
    endsAt: nowInSeconds() + TICKET_SECONDS,
  });
  const handles = settings.deviceKey ? [forCookie, forDevice] : [forCookie];
  const session = await sessions.signInSite(id, request, handles, consent);
  return session && { id, session, cookieValue, deviceValue };
}

/** Trades a ticket, once, for this site's and client's handles. */
export async function redeemTicket(context: Needs, request: ClientRequest): Promise<Outcome> {
  const { settings, sessions, locks } = context;
  const { params, call } = request;
  const [value, verifier] = [params.get('ticket') ?? '', params.get('code_verifier') ?? ''];
  const id = sessionIdIn(value);
  const held = id && (await sessions.findTicket(id, request, value, verifier));
  if (!held) return refuseTicket();
  const [ticket, found] = held;
  note(call, subjectOf(settings, found));

  // One user's logins and consents take turns, so that two logins which overlap become one session.
  // The ticket is spent only in its turn, so it still works if the broker is too busy to give it one.
  const spend = (): Promise<SignedIn | undefined> => signIn(context, request, id, ticket);
  const needsTurn = found.session.state === 'pending' || ticket.consent;
  const signedIn = await (needsTurn ? locks.withUserLock(found.session.sub, spend) : spend());
  if (!signedIn) return refuseTicket();
  const { session, cookieValue, deviceValue } = signedIn;
  note(call, subjectOf(settings, signedIn));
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
