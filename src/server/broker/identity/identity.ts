import type { JWTPayload } from 'jose';
import type { Fields } from '../../../protocol/index.js';
import type { Call, Handler, OAuthError } from '../../shared/index.js';
import type { Access } from '../config/access.js';

/** What the provider's token endpoint issued. */
export interface Tokens {
  accessToken: string;
  /** When the access token ends, in seconds since the epoch, if the provider says. */
  endsAt?: number;
  scope?: string;
  refreshToken?: string;
  idToken?: string;
  claims?: JWTPayload;
  /** Whether a claim that is not in `claims` is one that the user does not have. */
  hasAllClaims?: boolean;
}

/** The token endpoint's answer: tokens, or the OAuth error with which it refused the grant. */
export type Answer = Tokens | Refusal;

/** The token endpoint's word against a code or a refresh token. */
export interface Refusal {
  refusal: string;
  /** The provider's own words, for the log. */
  said: string;
}

/** A user's return from a login. */
export interface LoginReturn {
  /** The request to the callback. */
  call: Call;
  state: string;
  /** The login's PKCE verifier, which also gives its nonce. */
  verifier: string;
  /** The login asked for all of `asked`, and its page `wanted` a part. */
  asked: Access;
  wanted: Access;
}

/** A login that has come back with no user. */
export interface LoginFailure {
  result: OAuthError;
  /** Whether the user has yet to hear of it, so that a page of the broker's must say it. */
  isNewsToUser?: boolean;
}

/** Whose login has ended, by a logout token. At least one of `sub` and `sid` is there. */
export interface LogoutNotice {
  sub?: string;
  sid?: string;
  jti: string;
  /** For how long it could be accepted again. */
  validSeconds: number;
  /** Whether it has the algorithm of one of these id_tokens, or of the latest that this process got. */
  isSignedLike: (idTokens: string[]) => boolean;
}

/**
 * All that the flows know of whoever says who the user is: an OpenID provider, or the operator's own
 * login. Nothing in it shows discovery, keys or a library. Every method throws an `Outage` when there is no answer.
 */
export interface Identity {
  /** Paths of its own on the broker. */
  routes: Record<string, Handler>;
  /** Whether every sign-in goes through the login, even in a browser that has a session. */
  isAskedAtEverySignIn: boolean;
  /** Loads what the other calls need, so that a failure comes before a code or a token is spent. */
  prepare: () => Promise<unknown>;
  /** Throws if a user who is sent to the login would be stranded there. */
  checkRegistration: () => Promise<void>;
  loginUrl: (params: URLSearchParams, state: string, verifier: string) => Promise<string>;
  /** Nothing, unless the request to the callback says that the login has failed. */
  failureIn: (callback: Call) => LoginFailure | undefined;
  /** Finds out who has logged in. Gives nothing if they have logged out again. */
  redeem: (login: LoginReturn) => Promise<Tokens | (Refusal & { advice: string }) | undefined>;
  /** `false` if the request shows that this user's login is no longer the one in its browser. */
  isCurrent: (call: Call, user: { sub: string; sid?: string }) => Promise<boolean>;
  /** Finds out whether a login still counts: for a `part` of its grant, or else for all of its `scopes`. */
  refresh: (
    sub: string,
    refreshToken: string,
    scopes: string[],
    part?: Partial<Access>,
  ) => Promise<Answer>;
  /** More claims about the user, if there are any to be had. */
  userInfo: (accessToken: string, sub: string) => Promise<Fields | undefined>;
  /** Does nothing where tokens cannot be revoked. Any error but an `Outage` is final. */
  revoke: (refreshToken: string) => Promise<void>;
  /** Where the user can log out, if anywhere. With `returns`, that leads back to the broker. */
  logoutUrl: (idToken: string | undefined, returns: boolean) => Promise<string | undefined>;
  /** Whether that logout may need the id_token of the user's login. */
  logoutTakesHint: () => Promise<boolean>;
  /** What a back-channel logout token says, or the rule that it breaks. */
  readLogoutToken: (token: string) => Promise<LogoutNotice | string>;
}
