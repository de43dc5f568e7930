import { claimsOfScopes, type Fields } from '../../../../protocol/index.js';
import type { State } from '../state.js';
import { wordsIn, type BrokerRequest } from './request.js';

/** The scopes that were asked for, less those of the broker's own APIs. */
function providersScopes({ apis }: State, { scopes }: BrokerRequest): string[] {
  const ofApis = Object.values(apis).flatMap((api) => wordsIn(api.scopes));
  return scopes.filter((scope) => !ofApis.includes(scope));
}

/** A broker's id_token has only the claims of its scopes, and those that its client lists. */
export function claimsForClient(state: State, request: BrokerRequest, user: Fields): Fields {
  const names = [
    ...['sub', 'sid'],
    ...claimsOfScopes(providersScopes(state, request)),
    ...(request.client.claims ?? []),
  ];
  return Object.fromEntries(Object.entries(user).filter(([name]) => names.includes(name)));
}

/** The `scope` of a broker's token reply, which leaves out the scopes of its other APIs. */
export function grantedScope(state: State, request: BrokerRequest): string {
  const ofApi = request.scopes.filter((scope) => wordsIn(request.api?.[1].scopes).includes(scope));
  return [...providersScopes(state, request), ...ofApi].join(' ');
}
