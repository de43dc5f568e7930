import { parseCookie } from 'cookie';
import { isRefused, type Outcome, type PageRequest } from '../../shared/index.js';
import { authorizeAndRedeem } from '../upstream/redeem-code.js';
import { browsersHeader, isDeletion, isNamed, readSetCookie } from './jar.js';
import type { Settings } from './settings.js';

/** Asks the provider with the browser's own cookies, and keeps the `Set-Cookie`s that are due to it. */
export async function askAsBrowser(settings: Settings, request: PageRequest): Promise<Outcome> {
  const shown = browsersHeader(request.call);
  const outcome = await authorizeAndRedeem(settings, request, shown);
  if (!isRefused(outcome)) return outcome;
  return { ...outcome, setCookies: renewalsIn(settings, outcome.setCookies, shown) };
}

/**
 * What to keep of a refusal's cookies. A failed attempt must not leave a half-begun login behind,
 * but a provider may have given the user's session a new id all the same.
 */
export function renewalsIn(
  { handoff }: Settings,
  setCookies: string[] = [],
  shown: string,
): string[] {
  if (!setCookies.length) return [];
  const sent = parseCookie(shown);
  const ofSession = setCookies.filter((header) => {
    const { name } = readSetCookie(header);
    return handoff ? isNamed(name, handoff.cookieNames) : name in sent;
  });
  const renewed = ofSession
    .map(readSetCookie)
    .some((cookie) => cookie.name in sent && !isDeletion(cookie));
  return renewed ? ofSession : [];
}

export function wantsLogin(outcome: Outcome): boolean {
  return isRefused(outcome) && outcome.refused.error === 'login_required';
}
