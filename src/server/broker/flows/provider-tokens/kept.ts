import { refuse, type Refused } from '../../../shared/index.js';
import { covers, type Access } from '../../config/access.js';
import type { Tokens } from '../../identity/identity.js';
import type { Grant, KeptToken } from '../../records/sessions/grant.js';
import { scopesIn } from '../../support/text.js';
import { isUnexpired } from '../../support/time.js';
import type { TokenRequest } from '../token/request.js';

/** Each is a call to the provider, so one client must not be able to go on asking for others. */
const MAX_PER_CLIENT = 16;
const MAX_KEPT = 48;

export type AccessToken = Extract<KeptToken, { token: string }>;

/** The request that a key stands for. */
export function requestOf(key: string): Pick<TokenRequest, 'clientId' | 'atProvider'> {
  const [clientId, scopes, resources] = JSON.parse(key) as [string, string[], string[]];
  return { clientId, atProvider: { scopes, resources } };
}

function keptIn({ accessTokens }: Grant): [string, KeptToken][] {
  return Object.entries(accessTokens).filter(([, kept]) => isUnexpired(kept));
}

export function withToken(grant: Grant, key: string, kept: KeptToken): Grant {
  const others = keptIn(grant).filter(([other]) => other !== key);
  const serves = (grant.serves ?? []).filter((other) => other !== key);
  return {
    ...grant,
    accessTokens: { ...Object.fromEntries(others.slice(1 - MAX_KEPT)), [key]: kept },
    serves: 'token' in kept ? [...serves, key].slice(-MAX_KEPT) : serves,
  };
}

/** The keys of the other kept tokens that are for the same resources, and for no scope that this refresh lacks. */
export function keysServedBy(
  grant: Grant,
  { key, atProvider: asked }: TokenRequest,
  { scope }: Tokens,
): string[] {
  const issued = { ...asked, scopes: [...asked.scopes, ...scopesIn(scope)] };
  const isServed = (wanted: Access): boolean =>
    covers(issued, wanted) && wanted.resources.length === asked.resources.length;
  return keptIn(grant)
    .filter(
      ([other, kept]) => other !== key && 'token' in kept && isServed(requestOf(other).atProvider),
    )
    .map(([other]) => other);
}

export function hasRoomFor(grant: Grant, { key, clientId }: TokenRequest): boolean {
  const own = keptIn(grant).filter(
    ([other]) => other !== key && requestOf(other).clientId === clientId,
  );
  return own.length < MAX_PER_CLIENT;
}

/** The access token that a grant holds for this request, or why it has none. */
export function accessTokenIn(grant: Grant, request: TokenRequest): AccessToken | Refused {
  const kept = grant.accessTokens[request.key];
  if (kept && 'error' in kept)
    return refuse(kept.error === 'consent_required' ? 403 : 400, kept.error, kept.description);
  if (kept && isUnexpired(kept)) return kept;
  if (!hasRoomFor(grant, request)) {
    const reason = `A client can hold ${MAX_PER_CLIENT} different access tokens at a time`;
    return { ...refuse(429, 'temporarily_unavailable', reason), fault: 'limit' };
  }
  return refuse(
    403,
    'interaction_required',
    'The provider gave no refresh token, so another access token needs a login',
  );
}
