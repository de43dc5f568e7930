import { CanActivateFn, CanMatchFn } from '@angular/router';
import { HttpInterceptorFn } from '@angular/common/http';
import { Signal, EnvironmentProviders } from '@angular/core';
import { Client, State, ClientOptions } from './silent-token';

/** Lets a route match or activate only when the user has a token. It never opens a popup. */
declare const silentTokenGuard: CanActivateFn & CanMatchFn;

/** Does for HttpClient what `client.fetch` does: the token for `apiUrls` alone, and one retry. */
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

export { injectSilentToken, provideSilentToken, silentTokenGuard, silentTokenInterceptor };
export type { SilentToken };
