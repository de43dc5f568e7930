import { JSONWebKeySet } from 'jose';

/** What went wrong. Codes are stable; messages are not. */
type SilentTokenErrorCode = 'login_required' | 'provider_error' | 'network_error' | 'timeout' | 'invalid_response' | 'invalid_token' | 'invalid_config' | 'unsupported_environment' | 'cancelled' | 'popup_blocked';
/** Every failure of the client. It never holds a token, a code or a cookie. */
declare class SilentTokenError extends Error {
    readonly name = "SilentTokenError";
    /** What went wrong. */
    readonly code: SilentTokenErrorCode;
    /** The provider's OAuth `error`, where it sent one. */
    readonly oauthError?: string;
    /** The HTTP status of the reply that failed. */
    readonly status?: number;
    /** True when the server saw the browser withhold its cookies; `signIn()` is the remedy. */
    readonly cookiesBlocked: boolean;
    constructor(code: SilentTokenErrorCode, message: string, details?: {
        oauthError?: string;
        status?: number;
        cookiesBlocked?: boolean;
        cause?: Error;
    });
}

/** Options of `createClient`. */
interface ClientOptions {
    /** The provider's base URL; it may have a path and a final slash. */
    authority: string;
    /** The client's id at the provider. */
    clientId: string;
    /** Scopes, separated by spaces. `openid` is always included. */
    scope?: string;
    /** `'id_token'` (the default), or `'code'` to get access tokens. */
    responseType?: 'id_token' | 'code';
    /** The expected issuer, where it differs from `authority`. */
    issuer?: string;
    /** Replaces the discovered endpoint. Set it to the server's `jsonPath` where that is used. */
    authorizationEndpoint?: string;
    /** Replaces the discovered endpoint. */
    tokenEndpoint?: string;
    /** Where the provider's keys are. With it there is no discovery. */
    jwksUri?: string;
    /** The provider's public keys. With them there is no discovery. */
    jwks?: JSONWebKeySet;
    /** Extra authorize parameters. The protocol's own are refused; `resource` may be an array. */
    params?: Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;
    /** What to ask the token endpoint for; `'json'` by default. */
    tokenFormat?: 'json' | 'xml' | 'form';
    /** Where `fetch` may send the default token: an origin and whole path segments each. */
    apiUrls?: readonly string[];
    /** Which token goes to which URL. A key matches as an entry of `apiUrls` does, and the longest wins. */
    apis?: Readonly<Record<string, ApiOptions>>;
    /** Hears of each request for a token, and of each sign-in, sign-out and change of user. */
    onEvent?: (event: ClientEvent) => void;
    /** The deadline for getting one token, with all its requests; 10000 by default. */
    timeoutMs?: number;
    /** How far a token's times may be off; 60 by default. */
    clockToleranceSeconds?: number;
}
/** Which token one API gets. */
interface ApiOptions {
    /** Replaces the client's `scope` for this API. */
    scope?: string;
    /** Added to the client's `params`. With a `resource`, the API always gets an access token. */
    params?: ClientOptions['params'];
    /** If true, a signed-out user's request goes out with no token. */
    optional?: boolean;
}
/** Options of `getToken` and `getSession`. */
interface TokenOptions {
    /** Replaces the client's `scope` for this call. */
    scope?: string;
    /** Added to the client's `params` for this call. */
    params?: ClientOptions['params'];
    /** Gets the token that `apis` or `apiUrls` has for this URL. */
    url?: string | URL;
    /** Asks the provider even when a token is cached. */
    forceRefresh?: boolean;
    /** Rejects this call, and no other, with the signal's reason. */
    signal?: AbortSignal;
}
/** Options of `signIn`. */
interface SignInOptions extends Pick<TokenOptions, 'scope' | 'params'> {
    /** `'popup'` (the default), or `'redirect'` to navigate this page. */
    display?: 'popup' | 'redirect';
    /** Makes the provider show its login, its choice of accounts or its consent page. */
    prompt?: 'login' | 'select_account' | 'consent';
    /** Where a redirect returns, on this origin. This page by default. */
    returnUrl?: string;
}
/** Options of `signOut`. */
interface SignOutOptions {
    /** Also takes the user to the provider's `end_session_endpoint`. */
    everywhere?: boolean;
    /** Later pages stay signed out too, until `signIn()`. Once `signIn()` has been used on the site, they do so anyway. */
    remember?: boolean;
    /** With `everywhere`: a `post_logout_redirect_uri` that is registered at the provider. */
    returnUrl?: string;
}
/** The verified claims of an id_token. */
interface Claims {
    readonly iss: string;
    readonly sub: string;
    readonly aud: string | readonly string[];
    readonly iat: number;
    readonly exp: number;
    readonly name?: string;
    readonly email?: string;
    readonly [claim: string]: unknown;
}
/** A token, and what is known about it. */
interface Session {
    /** The id_token, or with `responseType: 'code'` the access token. */
    readonly token: string;
    readonly idToken: string;
    readonly claims: Claims;
    /** When `token` expires, in milliseconds on the device's clock. */
    readonly expiresAt: number;
}
/** Who is signed in. It is immutable, and the same object until it changes. */
interface State {
    readonly status: 'idle' | 'loading' | 'signed-in' | 'signed-out' | 'error';
    /** Present while `signed-in`. */
    readonly claims?: Claims;
    /** Why the status is `error`, or why the provider has it as `signed-out`. */
    readonly error?: SilentTokenError;
    /** True when the browser withheld the provider's cookies: offer a button for `signIn()`. */
    readonly cookiesBlocked?: boolean;
}
/** Something that the client has done or met. It never holds a token. */
type ClientEvent = 
/** A request for a token has succeeded. A token from the cache causes no event. */
{
    readonly type: 'token-received';
    readonly scope: string;
    readonly durationMs: number;
}
/** A request for a token has failed, be it a call's or a renewal's. */
 | {
    readonly type: 'token-failed';
    readonly scope: string;
    readonly durationMs: number;
    readonly error: SilentTokenError;
}
/** The client has a user, silently or by `signIn()`, or it has another user than before. */
 | {
    readonly type: 'signed-in' | 'user-changed';
    readonly sub: string;
}
/** The user is gone, or the server has confirmed this page's sign-out. */
 | {
    readonly type: 'signed-out' | 'sign-out-confirmed';
}
/** `signIn()` has failed, or the server could not be told of a sign-out. */
 | {
    readonly type: 'sign-in-failed' | 'sign-out-failed';
    readonly error: SilentTokenError;
};
/** Gets, verifies, caches and renews tokens. Every method works detached. */
interface Client {
    /** A verified token with at least 30 s, or a quarter of its lifetime, left. */
    readonly getToken: (options?: TokenOptions) => Promise<string>;
    /** As `getToken`, with the claims and the expiry. */
    readonly getSession: (options?: TokenOptions) => Promise<Session>;
    /** The current state. */
    readonly getState: () => State;
    /** Reports changes of state, and keeps tokens fresh. Returns the unsubscribe function. */
    readonly subscribe: (listener: (state: State) => void) => () => void;
    /** `fetch` with the bearer token for `apis` and `apiUrls` alone; on a 401, one renewal and one retry. */
    readonly fetch: (input: RequestInfo | URL, init?: RequestInit) => Promise<Response>;
    /** For other HTTP libraries: whether `apis` or `apiUrls` lets a token go to this URL. */
    readonly isApiUrl: (url: string | URL) => boolean;
    /** For other HTTP libraries: after a 401, a newer token, or none if the user has changed. */
    readonly getRetryToken: (refused: Session, signal?: AbortSignal) => Promise<string | undefined>;
    /** Signs the user in at the provider. Call it in a click handler. */
    readonly signIn: (options?: SignInOptions) => Promise<Session>;
    /** Clears, and keeps this client signed out on this site until `signIn()`. */
    readonly signOut: (options?: SignOutOptions) => Promise<void>;
    /** Resolves when the server has confirmed this page's latest sign-out, or at once if there was none. Rejects if it failed. */
    readonly waitForSignOut: () => Promise<void>;
    /** Forgets all tokens, and rejects calls under way with `cancelled`. */
    readonly clear: () => void;
    /** As `clear`, and drops timers and listeners for good. */
    readonly dispose: () => void;
}

/**
 * Makes a client. It touches neither the page nor the network until a method is called.
 * @throws SilentTokenError `invalid_config` for bad options.
 */
declare function createClient(options: ClientOptions): Client;

export { SilentTokenError, createClient };
export type { ApiOptions, Claims, Client, ClientEvent, ClientOptions, Session, SignInOptions, SignOutOptions, SilentTokenErrorCode, State, TokenOptions };
