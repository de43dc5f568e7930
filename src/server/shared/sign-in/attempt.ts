import { base64url } from 'jose';
import {
  decodeText,
  LOGIN_SECONDS,
  nowInSeconds,
  ORIGIN_PARAM,
  PROMPTS,
  RETURN_URL_PARAM,
  toSeconds,
} from '../../../protocol/index.js';
import type { ClientSite } from '../exchange/admit.js';
import { isRefused } from '../exchange/outcome.js';
import { isOutage, whyUnlisted, type Admission, type Front } from '../front.js';
import { FIRST_PARTY, OUR_PREFIX, readCookies, setCookie } from '../http/cookies.js';
import type { Call } from '../http/message.js';
import type { Fault } from '../request-record.js';

/** Longer than a login may take, so that a late user's page can still be told. */
const KEPT_SECONDS = 86_400;
const LOGIN_PREFIX = `${OUR_PREFIX}login-`;
/** Fits one cookie once it is in base64url. */
const MAX_QUERY_LENGTH = 2800;
const MAX_KEPT_BYTES = 4000;
/** Of the random part of a login's id. */
export const LOGIN_ID_LENGTH = 22;

/** One sign-in, as the page began it. */
export interface Attempt<Client = Admission> extends ClientSite {
  client: Client;
  query: URLSearchParams;
  state: string;
  challenge: string;
  returnUrl?: string;
  prompt?: (typeof PROMPTS)[number];
  /** Whether the login has taken too long. */
  overdue?: boolean;
  /** What the server wants back after the provider's login: short, and in base64url. */
  memo?: string;
}

/** A sign-in that has no place that its result may go to. `reason` is for the operator. */
export interface DeadEnd {
  cause: 'unlisted' | 'unlistedReturnUrl' | 'incomplete' | 'unavailable';
  reason: string;
  fault?: Fault;
}

const INCOMPLETE: DeadEnd = {
  cause: 'incomplete',
  reason: 'The sign-in is incomplete or too old.',
};

/** Checks where a result may go. */
export async function readAttempt<Client extends Admission>(
  front: Front<Client>,
  call: Call,
  query: URLSearchParams,
): Promise<Attempt<Client> | DeadEnd> {
  const clientId = query.get('client_id') ?? '';
  const origin = query.get(ORIGIN_PARAM) ?? '';
  const client = await front.findClient(clientId, call);
  if (!client || isRefused(client) || !client.hasOrigin(origin))
    return {
      cause: isOutage(client) ? 'unavailable' : 'unlisted',
      reason: whyUnlisted(client, clientId),
      fault: isOutage(client) ? client.fault : undefined,
    };

  const returnUrl = query.get(RETURN_URL_PARAM) ?? undefined;
  if (returnUrl !== undefined && !client.returnUrlsOn(origin).includes(returnUrl)) {
    return {
      cause: 'unlistedReturnUrl',
      reason: "The page's address is not listed in its client's returnUrls.",
    };
  }

  const state = query.get('state') ?? '';
  const challenge = query.get('code_challenge') ?? '';
  const wellFormed =
    /^[\w-]{16,128}$/.test(state) &&
    /^[\w-]{43}$/.test(challenge) &&
    query.toString().length <= MAX_QUERY_LENGTH;
  const prompt = PROMPTS.find((known) => known === query.get('prompt'));
  return wellFormed
    ? { query, client, clientId, origin, state, challenge, returnUrl, prompt }
    : INCOMPLETE;
}

/** The listed URL on the site's origin that a result for the page at `url` goes to. */
export function returnPageFor(
  { client, origin }: Pick<Attempt, 'client' | 'origin'>,
  url = '',
): string | undefined {
  const listed = client.returnUrlsOn(origin);
  const path = url.split('?')[0];
  return listed.find((one) => one === url) ?? listed.find((one) => one === path) ?? listed[0];
}

/** Whether the page asks for the provider's own pages, whatever session there is. */
export function needsLogin({ prompt, query }: Attempt): boolean {
  return prompt !== undefined || toSeconds(query.get('max_age')) === 0;
}

/** The page's parameters, less those that are between it and us. */
export function providerParams({ query }: Attempt): URLSearchParams {
  const isOurs = /^(silent_token_.*|code_challenge|prompt)$/;
  return new URLSearchParams([...query].filter(([name]) => !isOurs.test(name)));
}

/**
 * The `Set-Cookie` that keeps an attempt during the provider's login, or with no attempt deletes
 * it. It needs no encryption: it holds the first URL's query, which is checked again on return.
 */
export function keepAttempt(loginId: string, attempt?: Attempt): string {
  const parts = attempt ? [encodeQuery(attempt.query), attempt.memo, nowInSeconds()] : [];
  return setCookie(cookieNameOf(loginId), parts.join('.'), FIRST_PARTY, KEPT_SECONDS);
}

function attemptsIn(call: Call): [name: string, value: string | undefined][] {
  return Object.entries(readCookies(call)).filter(
    ([name]) => name.startsWith(LOGIN_PREFIX) && /^[\w-]+$/.test(name),
  );
}

/** Deletes the oldest abandoned attempts, whose cookies could outgrow a proxy's header limit. */
export function makeRoomFor(kept: string, call: Call): string[] {
  let bytes = kept.length;
  return attemptsIn(call)
    .filter(([name]) => !kept.startsWith(`${name}=`))
    .reverse()
    .filter(([name, value = '']) => (bytes += name.length + value.length) > MAX_KEPT_BYTES)
    .map(([name]) => setCookie(name, '', FIRST_PARTY));
}

/** The call with no attempt's cookie but that of the login which it comes back from. */
export function withoutOtherAttempts(call: Call): [Call, setCookies: string[]] {
  const own = cookieNameOf(new URLSearchParams(call.query).get('state') ?? '');
  const others = attemptsIn(call).flatMap(([name]) => (name === own ? [] : name));
  const pairs = call.headers.get('cookie')?.split(/;\s*/) ?? [];
  const cookie = pairs.filter((pair) => !others.some((name) => pair.startsWith(`${name}=`)));
  return [
    { ...call, headers: new Map(call.headers).set('cookie', cookie.join('; ')) },
    others.map((name) => setCookie(name, '', FIRST_PARTY)),
  ];
}

export function forgetAttempts(call: Call): string[] {
  return attemptsIn(call).map(([name]) => setCookie(name, '', FIRST_PARTY));
}

/** The attempt that `keepAttempt` kept. */
export async function keptAttempt<Client extends Admission>(
  front: Front<Client>,
  call: Call,
  loginId: string,
): Promise<Attempt<Client> | DeadEnd> {
  const [kept, memo, begunAt] = readCookies(call)[cookieNameOf(loginId)]?.split('.') ?? [];
  const query = kept && /^[\w-]+$/.test(loginId) && decodeQuery(kept);
  if (!query) return INCOMPLETE;
  const attempt = await readAttempt(front, call, query);
  const overdue = nowInSeconds() - Number(begunAt) > LOGIN_SECONDS;
  return 'cause' in attempt ? attempt : { ...attempt, memo, overdue };
}

function cookieNameOf(loginId: string): string {
  return LOGIN_PREFIX + loginId.slice(0, LOGIN_ID_LENGTH);
}

export function encodeQuery(query: URLSearchParams): string {
  return base64url.encode(query.toString());
}

export function decodeQuery(kept: string): URLSearchParams | undefined {
  try {
    return new URLSearchParams(decodeText(base64url.decode(kept)));
  } catch {
    return;
  }
}
