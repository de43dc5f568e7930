import { CanActivateFn, CanActivateChildFn, CanMatchFn } from '@angular/router';
import { Claims, Client, State, ClientOptions } from './silent-token';
import { HttpInterceptorFn } from '@angular/common/http';
import { Signal, EnvironmentProviders } from '@angular/core';

/** Decides by a user's claims whether they may see a page. Only `true` lets them in. */
type ClaimsRule = (claims: Claims) => boolean | undefined;

/** Options of `requireSignIn`. Each path names a route that is shown under the protected address. */
interface RequireSignInOptions {
    /** Lets a user in only if it returns `true` for their claims, as for a role. */
    allow?: ClaimsRule;
    /** Shown while it is not known who the visitor is, and while they are sent to sign in. */
    fallback?: string;
    /** Shown where the visitor has to click to sign in, as after a sign-out. */
    signedOut?: string;
    /** Shown to a user whom `allow` refuses. */
    forbidden?: string;
}

/** Lets a route match or activate only when the user has a token. It never opens a popup. */
declare const silentTokenGuard: CanActivateFn & CanMatchFn;
/**
 * Makes a guard that sends a visitor to sign in, and then brings them to the address that they asked
 * for. It also takes the page away when its user leaves, but not during an outage.
 * @throws SilentTokenError `invalid_config` for bad options.
 */
declare function requireSignIn(options?: RequireSignInOptions): CanActivateFn & CanActivateChildFn & CanMatchFn;

/** Does for HttpClient what `client.fetch` does: each API's token for that API alone, and one retry. */
declare const silentTokenInterceptor: HttpInterceptorFn;

/** The state as signals, and the client's methods. */
interface SilentToken extends Client {
    readonly state: Signal<State>;
    readonly status: Signal<State['status']>;
    readonly claims: Signal<State['claims']>;
    readonly error: Signal<State['error']>;
    readonly cookiesBlocked: Signal<boolean>;
}
/** Gives the application one client, which lives and renews until its injector is destroyed. */
declare function provideSilentToken(options: ClientOptions): EnvironmentProviders;
/** The state as signals, and the client's methods. In a browser it finds out who is signed in. */
declare function injectSilentToken(): SilentToken;

export { injectSilentToken, provideSilentToken, requireSignIn, silentTokenGuard, silentTokenInterceptor };
export type { RequireSignInOptions, SilentToken };
