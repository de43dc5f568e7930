import { parseUrl } from '../../../../protocol/index.js';
import {
  FIRST_PARTY,
  readCookies,
  setCookie,
  type Answered,
  type Call,
} from '../../../shared/index.js';
import type { ClientAttempt, ClientVisit } from '../../clients/client.js';
import type { Settings } from '../../config/settings.js';
import { hash } from '../../support/hash.js';
import type { Context } from '../context.js';
import { cookieName } from '../credentials/cookies.js';
import { consentFormFor } from './form.js';

// Any page can open a sign-in in another site's name, and would learn from how it ends whether the user
// has allowed that site. So before any session is read, the site or the user must vouch for the sign-in.

const CONFIRMED_SECONDS = 600;

/** Only a browser brings a user's cookies. Safari before 16.4 sends no Sec-Fetch-Site. */
export function isFromBrowser({ headers }: Call): boolean {
  return headers.has('sec-fetch-site') || !!headers.get('user-agent')?.startsWith('Mozilla/');
}

function digestOfAttempt({ clientId, origin, state, challenge }: ClientAttempt): string {
  return hash(JSON.stringify([clientId, origin, state, challenge]));
}

/** Lets the broker's own pages begin this sign-in again, although their referrer is not the site. */
export function setConfirmedCookie(settings: Settings, attempt: ClientAttempt): string {
  return setCookie(
    cookieName(settings, 'confirmed'),
    digestOfAttempt(attempt),
    FIRST_PARTY,
    CONFIRMED_SECONDS,
  );
}

export function isConfirmed(settings: Settings, { attempt, call }: ClientVisit): boolean {
  return readCookies(call)[cookieName(settings, 'confirmed')] === digestOfAttempt(attempt);
}

/** Whether a browser has begun a sign-in without showing the named origin as its referrer. */
export function lacksSitesReferrer({ attempt, call }: ClientVisit): boolean {
  return isFromBrowser(call) && parseUrl(call.headers.get('referer'))?.origin !== attempt.origin;
}

/** Whether a sign-in for a client that needs consent may have been begun by somebody else's page. */
export function mayBeStrangers(settings: Settings, visit: ClientVisit): boolean {
  return visit.attempt.client.consent && lacksSitesReferrer(visit) && !isConfirmed(settings, visit);
}

/** The page that asks "Continue to this site?". `reason` is for the operator's log. */
export async function askToContinue(
  context: Pick<Context, 'settings' | 'look' | 'forms'>,
  visit: ClientVisit,
  reason: string,
): Promise<Answered> {
  const { clientId, origin, query } = visit.attempt;
  const pages = context.look.pagesFor(visit.call, query.get('ui_locales'));
  const reply = pages.askToContinue({
    site: { origin },
    ...(await consentFormFor(context, visit)),
  });
  reply.about = { client: clientId, origin, outcome: 'interaction_required', reason };
  return { reply };
}
