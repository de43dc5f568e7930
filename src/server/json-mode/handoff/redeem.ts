import {
  cookiesWithheld,
  newSignInId,
  readCookies,
  refuse,
  refuseTicket,
  SIGNED_OUT,
  setSignInStatus,
  type Cookies,
  type Outcome,
  type PageRequest,
} from '../../shared/index.js';
import { deleteNames, openCopy, readSlot, storeCopy } from './copy.js';
import { isAsWhole, type Jar } from './jar.js';
import { browsersJar } from './lifetimes.js';
import { hasHandoff, type HandoffSettings, type Settings } from './settings.js';
import { openTicket } from './ticket.js';

const UNCOPYABLE =
  "The provider changes its session's id with every request, so the hand-off cannot work with it. Use the broker.";
const TOO_LARGE =
  "The provider's cookies are too large for the hand-off beside this site's other clients. Use the broker.";

export async function signOut(settings: Settings, request: PageRequest): Promise<Outcome> {
  const handoff = hasHandoff(settings);
  const sent = readCookies(request.call);
  const slot = await readSlot(settings, request, sent);
  // Only `signIn()` lifts a remembered sign-out, so a page that never calls that must not get one unasked.
  const remember =
    !!(slot.signInStatus ?? slot.encrypted) || request.params.get('remember') === 'true';
  const statusCookies = remember ? setSignInStatus(slot.prefix, sent, SIGNED_OUT, handoff) : [];
  return {
    granted: { handoff, remembered: remember || undefined },
    setCookies: [...statusCookies, ...deleteNames(slot.allNames)],
  };
}

/** Notes that the page is signed in, and with the hand-off trades its ticket for an encrypted copy. */
export async function redeem(settings: Settings, request: PageRequest): Promise<Outcome> {
  const sent = readCookies(request.call);
  const slot = {
    ...(await readSlot(settings, request, sent)),
    signInStatus: newSignInId(),
    generation: 0,
  };
  const statusCookies = setSignInStatus(slot.prefix, sent, slot.signInStatus, hasHandoff(settings));
  const dropped = deleteNames(slot.allNames);
  if (!hasHandoff(settings))
    return { granted: { handoff: false }, setCookies: [...statusCookies, ...dropped] };

  const ticket = await openTicket(settings, request);
  if (!ticket) return refuseTicket();
  const own = browsersJar(sent, settings.handoff);
  const arrives =
    !cookiesWithheld(request.call) && isAsWhole(own, ticket, settings.handoff.cookieNames);
  if (ticket.uncopyable && !arrives) {
    settings.log(UNCOPYABLE);
    return { ...refuse(400, 'server_error', UNCOPYABLE), setCookies: dropped };
  }
  if (ticket.uncopyable)
    return { granted: { handoff: true }, setCookies: [...statusCookies, ...dropped] };

  const carried = await carryAlong(settings, request, ticket, arrives, sent);
  const stored = await storeCopy(settings, slot, { ...ticket, arrives }, sent);
  if (!stored && !arrives) {
    return { ...refuse(400, 'server_error', TOO_LARGE), setCookies: [...carried, ...dropped] };
  }
  // Deletions go first, so that the browser is never over its limit on the way.
  const changes = [...carried, ...(stored ?? dropped)];
  const deletes = (header: string): boolean => /^[^=]+=;/.test(header);
  const setCookies = [
    ...changes.filter(deletes),
    ...changes.filter((header) => !deletes(header)),
    ...statusCookies,
  ];
  return { granted: { handoff: true }, setCookies };
}

/**
 * A sign-in shows which session the browser has now, so the page's other clients get it too, as
 * they would if cookies arrived. Else they would keep the person before, or an id that a consent
 * has replaced. The provider still decides on each of their tokens.
 */
async function carryAlong(
  settings: HandoffSettings,
  { clientId, origin }: PageRequest,
  { cookies, ends }: Jar,
  arrives: boolean,
  sent: Cookies,
): Promise<string[]> {
  const setCookies: string[] = [];
  for (const [otherId, { origins }] of settings.clients) {
    if (otherId === clientId || !origins.has(origin)) continue;
    const slot = await readSlot(settings, { clientId: otherId, origin }, sent);
    const held = slot.signInStatus !== SIGNED_OUT && (await openCopy(settings, slot));
    if (!held) continue;
    const successor = { ...slot, generation: slot.generation + 1 };
    const stored = await storeCopy(
      settings,
      successor,
      { cookies, ends, arrives, iat: held.iat },
      sent,
    );
    setCookies.push(...(stored ?? deleteNames(slot.allNames)));
  }
  return setCookies;
}
