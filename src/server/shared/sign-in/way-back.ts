import { parseUrl, randomValue } from '../../../protocol/index.js';
import { isRefused } from '../exchange/outcome.js';
import type { Front } from '../front.js';
import type { Call } from '../http/message.js';
import { decodeQuery, encodeQuery, LOGIN_ID_LENGTH, type Attempt } from './attempt.js';

// An attempt's cookie is gone once its login is over, or where many began at once. So the `state`
// that the provider sends back also names the site, and a late visitor can be shown the way there.

/** Providers limit the length of `state`. */
const MAX_URL_LENGTH = 200;

/** The `state` of the provider's login. */
export function newLoginId({ clientId, origin, returnUrl = origin }: Attempt): string {
  const url = returnUrl.length > MAX_URL_LENGTH ? origin : returnUrl;
  return (
    randomValue().slice(0, LOGIN_ID_LENGTH) + encodeQuery(new URLSearchParams([[clientId, url]]))
  );
}

/** The URL that a `state` names, if that is listed: anybody can make a `state` up. */
export async function wayBackIn(
  front: Front,
  call: Call,
  loginId: string,
): Promise<string | undefined> {
  const [[clientId, url] = ['', '']] = decodeQuery(loginId.slice(LOGIN_ID_LENGTH)) ?? [];
  const origin = parseUrl(url)?.origin;
  const client = origin && (await front.findClient(clientId, call));
  if (!client || isRefused(client) || !client.hasOrigin(origin)) return;
  return url === origin || client.returnUrlsOn(origin).includes(url) ? url : undefined;
}
