import { refuse, type Refused } from '../../shared/index.js';
import { covers, isUnexpired, type Grant, type KeptToken } from '../sessions/grant.js';
import type { TokenRequest } from '../tokens/request.js';

/** Each is a call to the provider, so one client must not be able to go on asking for others. */
const MAX_PER_CLIENT = 16;
const MAX_KEPT = 48;

export type AccessToken = Extract<KeptToken, { token: string }>;

/** The request that a key stands for. */
export function requestOf(key: string): Pick<TokenRequest, 'clientId' | 'atProvider' | 'key'> {
  const [clientId, scopes, resources] = JSON.parse(key) as [string, string[], string[]];
  return { clientId, atProvider: { scopes, resources }, key };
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

/** The keys under which other clients have a token for just the same scopes and resources. */
export function keysAlike(grant: Grant, { key, atProvider: asked }: TokenRequest): string[] {
  return keptIn(grant).flatMap(([other, kept]) => {
    const { atProvider } = requestOf(other);
    const alike =
      other !== key && 'token' in kept && covers(atProvider, asked) && covers(asked, atProvider);
    return alike ? other : [];
  });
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
  if (!hasRoomFor(grant, request))
    return refuse(
      429,
      'temporarily_unavailable',
      `A client can hold ${MAX_PER_CLIENT} different access tokens at a time`,
    );
  return refuse(
    403,
    'interaction_required',
    'The provider gave no refresh token, so another access token needs a login',
  );
}
