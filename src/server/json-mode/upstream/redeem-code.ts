import { parseCookie, parseSetCookie } from 'cookie';
import {
  decodeReplyText,
  decodeTokenReply,
  MEDIA_TYPES,
  randomValue,
  REDEEM_PARAM,
  s256,
  type Fields,
} from '../../../protocol/index.js';
import {
  AS_SENT,
  isRefused,
  readBody,
  valuesOf,
  withinMs,
  type Outcome,
  type PageRequest,
  type Site,
} from '../../shared/index.js';
import { addressHeaders } from './address.js';
import { silentAuthorize } from './silent-authorize.js';

const MAX_REPLY_BYTES = 2 ** 20;
/** Leaves the page time to redeem a code itself after all. */
const MAX_WAIT_MS = 3000;

/**
 * As `silentAuthorize`, and redeems the code where the page asks for that. The verifier is then
 * ours, so the page's never stands in a URL, and after a failure its code must be asked for anew.
 */
export async function authorizeAndRedeem(
  site: Site,
  request: PageRequest,
  cookie: string,
): Promise<Outcome> {
  const { params } = request;
  if (!site.tokenPath || !params.has(REDEEM_PARAM) || params.get('response_type') !== 'code') {
    return silentAuthorize(site, request, cookie);
  }
  const verifier = randomValue();
  const ours = new URLSearchParams(params);
  ours.set('code_challenge', await s256(verifier));
  const first = await silentAuthorize(site, { ...request, params: ours }, cookie);
  if (isRefused(first)) return first;

  const { code, ...rest } = first.granted;
  const exchanging = exchangeCode(site, site.tokenPath, request, code as string, verifier).catch(
    () => undefined,
  );
  const tokens = await withinMs(exchanging, Math.min(MAX_WAIT_MS, site.timeoutMs));
  if (tokens) return { ...first, granted: { ...rest, ...tokens } };

  const { setCookies = [] } = first;
  const second = await silentAuthorize(site, request, afterwards(cookie, setCookies));
  return { ...second, setCookies: [...setCookies, ...(second.setCookies ?? [])] };
}

/** The Cookie header after these `Set-Cookie`s, for a provider that has ended the old values. */
function afterwards(cookie: string, setCookies: string[]): string {
  const cookies = parseCookie(cookie, AS_SENT);
  for (const { name, value } of setCookies.map((header) => parseSetCookie(header, AS_SENT)))
    cookies[name] = value;
  return Object.entries(cookies)
    .flatMap(([name, value]) => (value ? `${name}=${value}` : []))
    .join('; ');
}

async function exchangeCode(
  site: Site,
  path: string,
  { clientId, origin, params, call, upstream }: PageRequest,
  code: string,
  verifier: string,
): Promise<Fields | undefined> {
  const form = new URLSearchParams({
    grant_type: 'authorization_code',
    client_id: clientId,
    code,
    code_verifier: verifier,
    redirect_uri: origin,
  });
  for (const resource of params.getAll('resource')) form.append('resource', resource);
  const headers = addressHeaders(call)
    .set('content-type', MEDIA_TYPES.form)
    .set('accept', MEDIA_TYPES.json)
    .set('accept-encoding', 'identity');
  const reply = await upstream({
    method: 'POST',
    base: site.origin,
    path,
    query: '',
    headers,
    body: form.toString(),
  });
  const bytes = await readBody(reply.body, MAX_REPLY_BYTES);
  // Only these reach the page. A refresh token ends here.
  const { access_token, id_token, token_type, expires_in, scope } =
    (bytes && decodeTokenReply(decodeReplyText(bytes, valuesOf(reply, 'content-type')[0]))) ?? {};
  const whole =
    reply.status === 200 && typeof access_token === 'string' && typeof id_token === 'string';
  return whole ? { access_token, id_token, token_type, expires_in, scope } : undefined;
}
