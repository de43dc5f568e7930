import {
  claimsOfScopes,
  STANDARD_SCOPES,
  toSeconds,
  type Fields,
} from '../../../protocol/index.js';
import { refuseOption } from '../../shared/index.js';

/** What a grant knows of its user. */
export interface UserClaims {
  /** What the provider said of the user at the last check. */
  claims: Fields;
  /** The claims that userinfo showed, and the access token. Only there can it show that they have gone. */
  inUserInfo?: string[];
  inAccessToken?: string[];
  /** Whether userinfo failed at the login, so that the claims are not complete. */
  lacksUserInfo?: boolean;
}

/** Claims about a token. The provider's must not end up in ours, and nothing else may set ours. */
const OF_THE_TOKEN = /^(iss|sub|aud|exp|iat|nbf|jti|nonce|azp|typ|cnf|(at|c|s)_hash)$/;
/** Claims about the login, which a refresh does not change (Core 12.2). */
const OF_THE_LOGIN = /^(auth_time|acr|amr|sid)$/;
/** What else the broker sets, and what libraries read in the place of `scope`. */
const OF_OUR_TOKENS = /^(sid|client_id|scope|scp)$/;

export function belongsToProtocol(name: string): boolean {
  return OF_THE_TOKEN.test(name) || OF_THE_LOGIN.test(name) || OF_OUR_TOKENS.test(name);
}

/** Refuses a name that a token cannot be given. It can be given those of the login, such as `acr`. */
export function checkListedClaims(field: string, names: string[]): void {
  const ours = names.find((name) => OF_THE_TOKEN.test(name) || OF_OUR_TOKENS.test(name));
  if (ours) refuseOption(field, `without ${ours}, which belongs to the protocol`);
}

export function only(claims: Fields, keep: (name: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(claims).filter(([name]) => keep(name)));
}

export function pick(claims: Fields, names: string[]): Fields {
  return Object.fromEntries(
    names.filter((name) => Object.hasOwn(claims, name)).map((name) => [name, claims[name]]),
  );
}

export function isAboutUser(name: string): boolean {
  return !OF_THE_TOKEN.test(name) && !OF_THE_LOGIN.test(name);
}

export function aboutUser(claims: Fields): Fields {
  return only(claims, isAboutUser);
}

export function aboutLogin(claims: Fields): Fields {
  return only(claims, (name) => OF_THE_LOGIN.test(name));
}

export function authTimeOf({ auth_time: time }: Fields): number | undefined {
  return toSeconds(time);
}

const PROFILE = new Set(claimsOfScopes(STANDARD_SCOPES));

/** The names of the claims that no standard scope gives, such as groups. A right may hang on those. */
export function beyondProfile(claims: Fields): string[] {
  return Object.keys(claims).filter((name) => isAboutUser(name) && !PROFILE.has(name));
}
