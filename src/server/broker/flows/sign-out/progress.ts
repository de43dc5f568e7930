import { LOGIN_SECONDS, nowInSeconds } from '../../../../protocol/index.js';
import {
  decodeQuery,
  encodeQuery,
  FIRST_PARTY,
  readCookies,
  setCookie,
  type Call,
} from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import type { Found } from '../../records/sessions/session.js';
import type { Context } from '../context.js';
import { cookieName } from '../credentials/cookies.js';
import type { Hint } from './hint.js';

// A sign-out everywhere passes through the provider, and keeps its progress in a cookie meanwhile.
// The user can edit that cookie, so each member is checked when it is used.

const HINTED_SECONDS = 300;
const MAX_STATE_LENGTH = 512;
const MAX_LOCALES_LENGTH = 64;

/** The members have their names on the wire, by which earlier releases read the cookie too. */
export interface Progress {
  client_id?: string;
  ui_locales?: string;
  post_logout_redirect_uri?: string;
  state?: string;
  /** The session that the page's token named, if that was not enough to end it. See `noteHinted`. */
  hinted?: string;
  /** While the provider is asked who is here: that login's PKCE verifier. */
  verifier?: string;
}

/** What to keep of a request to `/logout`. A token of another client than the one named cancels the return. */
export function progressFrom(params: URLSearchParams, hint?: Hint): Progress {
  const clientId = params.get('client_id') ?? hint?.client.id;
  return {
    client_id: !hint || hint.client.id === clientId ? clientId : undefined,
    ui_locales: params.get('ui_locales')?.slice(0, MAX_LOCALES_LENGTH),
    post_logout_redirect_uri: params.get('post_logout_redirect_uri') ?? undefined,
    state: params.get('state')?.slice(0, MAX_STATE_LENGTH),
  };
}

/** Nothing if no sign-out has been confirmed in this browser lately. */
export function readProgress(settings: Settings, call: Call): Progress | undefined {
  const kept = readCookies(call)[cookieName(settings, 'logout')];
  return kept ? Object.fromEntries(decodeQuery(kept) ?? []) : undefined;
}

export function setProgressCookie(settings: Settings, progress: Progress): string {
  // The first member keeps the cookie from being empty, which would delete it.
  const members = Object.entries({ confirmed: '1', ...progress }).filter(([, value]) => value);
  return setCookie(
    cookieName(settings, 'logout'),
    encodeQuery(new URLSearchParams(members)),
    FIRST_PARTY,
    LOGIN_SECONDS,
  );
}

/** Encrypted and short-lived, or whoever once had a token could ask for ever whether its session goes on. */
export function noteHinted(
  { forms }: Pick<Context, 'forms'>,
  { sessionId }: Hint,
): Promise<string> {
  return forms.encrypt(
    { page: 'sign-out', shown: sessionId, exp: nowInSeconds() + HINTED_SECONDS },
    1,
  );
}

export async function findHinted(
  { forms, sessions }: Pick<Context, 'sessions' | 'forms'>,
  { hinted }: Progress,
): Promise<Found | undefined> {
  const note = hinted && (await forms.decrypt(hinted));
  if (typeof note !== 'object' || note.claims.page !== 'sign-out') return;
  return sessions.read(note.claims.shown as string);
}
