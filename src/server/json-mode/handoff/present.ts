import { demandsMoreThanSession } from '../../../protocol/index.js';
import {
  cookiesAllowed,
  cookiesWithheld,
  hasOurCookie,
  isRefused,
  readCookies,
  SIGNED_OUT,
  signedOutHere,
  type Cookies,
  type Outcome,
  type PageRequest,
  type TokenSource,
} from '../../shared/index.js';
import { authorizeAndRedeem } from '../upstream/redeem-code.js';
import { askAsBrowser, renewalsIn, wantsLogin } from './ask.js';
import { asStored, deleteNames, openCopy, readSlot, storeCopy, sweep, type Slot } from './copy.js';
import type { Copy } from './formats.js';
import { headerOf, isAsWhole, isNamed, renew, type Jar } from './jar.js';
import { browsersJar } from './lifetimes.js';
import { hasHandoff, type HandoffSettings, type Settings } from './settings.js';

/** What a request brought beside the browser's own cookies. */
interface Held {
  sent: Cookies;
  slot: Slot;
  copy: Copy & { outdated: boolean };
}

/** Asks the provider, with the browser's own cookies or with an encrypted copy of them. */
export function providerSource(settings: Settings): TokenSource<Partial<Held>> {
  return {
    async findSession(request) {
      if (!hasOurCookie(request.call)) return {};
      const sent = readCookies(request.call);
      const slot = await readSlot(settings, request, sent);
      if (slot.signInStatus === SIGNED_OUT) return signedOutHere();
      return {
        sent,
        slot,
        copy: hasHandoff(settings) ? await openCopy(settings, slot) : undefined,
      };
    },

    async obtain({ sent, slot, copy }, request) {
      if (sent && slot && copy && hasHandoff(settings)) {
        return {
          handedOff: true,
          ...(await askWithEither(settings, request, { sent, slot, copy })),
        };
      }
      const outcome = await askAsBrowser(settings, request);
      if (!slot) return outcome;
      const setCookies = [...(outcome.setCookies ?? []), ...sweep(slot)];
      return { ...outcome, setCookies, handedOff: slot.signInStatus !== undefined };
    },
  };
}

/** Where the browser's own session cookies arrive they decide, and the copy follows them. */
async function askWithEither(
  settings: HandoffSettings,
  request: PageRequest,
  held: Held,
): Promise<Outcome> {
  const { cookieNames } = settings.handoff;
  const { call } = request;
  const { copy } = held;
  const someArrived = Object.entries(held.sent).some(
    ([name, value]) => value && isNamed(name, cookieNames),
  );
  // Cookies that used to arrive and are allowed to are missing for one reason: the user logged out.
  const absent = !someArrived && !(copy.arrives && cookiesAllowed(call));
  if (absent) return askWithCopy(settings, request, held);

  const own = browsersJar(held.sent, settings.handoff);
  const outcome = await askAsBrowser(settings, request);
  // SameSite may have let only some through, and a partition may hold strays from a frame.
  const doubtful = cookiesWithheld(call) || !(copy.arrives || isAsWhole(own, copy, cookieNames));
  if (doubtful && wantsLogin(outcome)) return askWithCopy(settings, request, held);
  if (doubtful && isRefused(outcome)) return outcome;

  const { setCookies = [] } = outcome;
  const same = headerOf(own) === headerOf(copy);
  const jar = renew(same ? copy : own, setCookies, cookieNames);
  return { ...outcome, setCookies: [...setCookies, ...(await update(settings, held, jar, true))] };
}

/**
 * A copy that the provider refuses stays. Another client's consent may just have changed the
 * session's id, and that client's sign-in is about to bring the new one.
 */
async function askWithCopy(
  settings: HandoffSettings,
  request: PageRequest,
  held: Held,
): Promise<Outcome> {
  const shown = headerOf(held.copy);
  const outcome = await authorizeAndRedeem(settings, request, shown);
  if (wantsLogin(outcome) && !demandsMoreThanSession(request.params.toString()))
    return { ...outcome, setCookies: [] };
  const { setCookies = [] } = outcome;
  const renewals = isRefused(outcome) ? renewalsIn(settings, setCookies, shown) : setCookies;
  const jar = renew(held.copy, renewals, settings.handoff.cookieNames);
  return { ...outcome, setCookies: await update(settings, held, jar, held.copy.arrives) };
}

/** The `Set-Cookie` headers that leave the browser with this jar as the site's only copy. */
async function update(
  settings: HandoffSettings,
  { sent, slot, copy }: Held,
  jar: Jar,
  arrives?: boolean,
): Promise<string[]> {
  const next = { cookies: jar.cookies, ends: jar.ends, arrives, iat: copy.iat };
  const unchanged =
    (jar === copy && arrives === copy.arrives) ||
    JSON.stringify(asStored(settings, next)) === JSON.stringify(asStored(settings, copy));
  if (unchanged && !copy.outdated) {
    return sweep(slot, slot.names);
  }
  return (await storeCopy(settings, slot, next, sent)) ?? deleteNames(slot.allNames);
}
