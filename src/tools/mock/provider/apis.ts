import type { Fields } from '../../../protocol/index.js';
import { wordsIn } from './broker/request.js';
import type { State } from './state.js';
import type { NamedApi } from './types.js';

/** The API that a request names, or else the only one. */
export function findApi({ apis }: State, resource?: string | null): NamedApi | undefined {
  const all = Object.entries(apis);
  return resource ? all.find(([id]) => id === resource) : all.length === 1 ? all[0] : undefined;
}

/** The claims that a broker's access token has for this API, beside those of every access token. */
export function claimsForApi(
  [aud, { scopes = [], claims = [] }]: NamedApi,
  user: Fields,
  scope: string | null,
): Fields {
  const listed = Object.entries(user).filter(([name]) => claims.includes(name));
  const granted = scope?.split(' ').filter((one) => wordsIn(scopes).includes(one)) ?? [];
  return {
    ...Object.fromEntries(listed),
    sub: user.sub,
    sid: user.sid,
    aud,
    scope: granted.join(' '),
  };
}
