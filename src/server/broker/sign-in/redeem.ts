import {
  isRefused,
  newSignInId,
  prefixOf,
  readCookies,
  refuseTicket,
  SIGNED_OUT,
  writeMark,
  type Outcome,
  type PageRequest,
} from '../../shared/index.js';
import { nowInSeconds, TICKET_SECONDS } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';
import { explain } from '../outage.js';
import { setHandleCookie, setProbe } from '../credentials/cookies.js';
import { findAllSessions } from '../credentials/find.js';
import {
  changeSession,
  findPass,
  holderKey,
  makePass,
  sessionIdIn,
  withPass,
} from '../sessions/session.js';
import { claimed, takeOver } from '../sessions/activate.js';

/** Trades a ticket, once, for this site's and client's handle. */
export async function redeem(context: Context, request: PageRequest): Promise<Outcome> {
  const { settings } = context;
  const { params, call } = request;
  const ticket = params.get('ticket') ?? '';
  const ticketsId = sessionIdIn(ticket);
  if (!ticketsId) return refuseTicket();

  let spent = false;
  const ticketed = await changeSession(context, ticketsId, (current) => {
    const pass = findPass(current, 'ticket', request, ticket);
    spent = pass?.challenge === hash(params.get('code_verifier') ?? '');
    return spent
      ? { ...current, passes: current.passes.filter((other) => other !== pass) }
      : current;
  });
  if (!ticketed || !spent) return refuseTicket();

  const id = await takeOver(context, { id: ticketsId, session: ticketed });
  const [cookiePass, cookieHandle] = makePass(id, request, { kind: 'cookie' });
  const [devicePass, deviceHandle] = makePass(id, request, {
    kind: 'device',
    endsAt: nowInSeconds() + TICKET_SECONDS,
  });
  const session = await changeSession(context, id, (current) => {
    const signedOut = current.signedOut.filter((holder) => holder !== cookiePass.holder);
    return [cookiePass, ...(settings.deviceKey ? [devicePass] : [])].reduce(withPass, {
      ...claimed(current),
      signedOut,
    });
  });
  if (!session) return refuseTicket();

  const prefix = await prefixOf(settings, request);
  return {
    granted: { handoff: true, handle: settings.deviceKey ? deviceHandle : undefined },
    setCookies: [
      setHandleCookie(settings, prefix, cookieHandle),
      ...writeMark(prefix, readCookies(call), newSignInId(), true),
      ...(settings.deviceKey ? setProbe(call) : []),
    ],
  };
}

/** Revokes this site's and client's handles, and so every copy of them. */
export async function signOut(context: Context, request: PageRequest): Promise<Outcome> {
  const { settings } = context;
  const prefix = await prefixOf(settings, request);
  // The session remembers too, but the mark outlasts it.
  const marked = writeMark(prefix, readCookies(request.call), SIGNED_OUT, true);
  const holder = holderKey(request);
  try {
    const ids = await findAllSessions(context, request);
    if (isRefused(ids)) return ids;
    for (const id of ids) {
      await changeSession(context, id, (session) => ({
        ...session,
        passes: session.passes.filter((pass) => pass.holder !== holder),
        signedOut: [...new Set([...session.signedOut, holder])],
      }));
    }
  } catch (error) {
    // The handle's cookie stays, so that another try can revoke it.
    return { ...explain(error, settings.log), setCookies: marked };
  }
  return {
    granted: { handoff: true, remembered: true },
    setCookies: [...marked, setHandleCookie(settings, prefix, '')],
    wantsDeviceKey: settings.deviceKey,
  };
}
