// A guard that returns false loses the address, and Angular runs no guard again once its page is
// shown. So a visitor who may not see a page gets a stand-in route under the page's own address, and
// this service swaps the page and its stand-in whenever the visitor's access changes.

import { DestroyRef, inject, NgZone } from '@angular/core';
import type * as AngularRouter from '@angular/router';
import type {
  ActivatedRouteSnapshot,
  GuardResult,
  Navigation,
  NavigationBehaviorOptions,
  Router,
  UrlTree,
} from '@angular/router';
import {
  accessOf,
  ignore,
  internalsOf,
  mayRedirect,
  redirectToSignIn,
  type Access,
  type ClaimsRule,
} from '../bindings/index.js';
import { injectProvided, isServer } from './provide.js';

/** Options of `requireSignIn`. Each path names a route that is shown under the protected address. */
export interface RequireSignInOptions {
  /** Lets a user in only if it returns `true` for their claims, as for a role. */
  allow?: ClaimsRule;
  /** Shown while it is not known who the visitor is, and while they are sent to sign in. */
  fallback?: string;
  /** Shown where the visitor has to click to sign in, as after a sign-out. */
  signedOut?: string;
  /** Shown to a user whom `allow` refuses. */
  forbidden?: string;
}

type Protection = RequireSignInOptions & { allow: ClaimsRule };

/** A stand-in is shown for one of these reasons, each of which has the option of the same name. */
type Reason = 'fallback' | 'signedOut' | 'forbidden';

/** The router keeps this as the `info` of the navigation that shows a stand-in. */
class StandIn {
  constructor(
    readonly address: UrlTree,
    readonly protection: Protection,
    readonly reason: Reason,
  ) {}
}

/** This is the `info` of a navigation that tries the page again, with no need to ask the server. */
const STATE_HAS_CHANGED = Symbol();

/** Where an option names no route, the outlet stays empty. */
const EMPTY_ROUTE = { path: 'silent-token-empty', children: [] };

export const protectionOfGuard = new WeakMap<object, Protection>();

export interface ProtectedRoutes {
  admit: (protection: Protection) => Promise<GuardResult>;
}

/** An application has one of these. It must be made in an injection context. */
export function createProtectedRoutes(
  router: Router,
  { NavigationCancel, NavigationEnd, NavigationError, RedirectCommand }: typeof AngularRouter,
): ProtectedRoutes {
  const client = injectProvided();
  const zone = inject(NgZone);
  const isOnServer = isServer();
  /** If a user goes while their page is open, or a redirect fails, only a click signs them in. */
  let needsClick = false;
  let admittedUser: string | undefined;
  let shownStandIn: StandIn | undefined;
  /** The state or the route has changed since the two were last compared. */
  let hasNews = false;

  function reasonFor({ kind }: Access): Reason | undefined {
    if (kind === 'allowed') return undefined;
    if (kind === 'forbidden') return 'forbidden';
    return kind === 'signed-out' && (needsClick || !mayRedirect(client)) ? 'signedOut' : 'fallback';
  }

  const accessTo = ({ allow }: Protection): Access => accessOf(client, client.getState(), allow);

  async function admit(protection: Protection): Promise<GuardResult> {
    const navigation = navigationOf(router);
    if (!navigation) return false;
    const { finalUrl, extractedUrl, extras } = navigation;
    // A stand-in that is itself protected would lead here again and again.
    if (extras.info instanceof StandIn) return redirectTo(extras.info, emptyRoute());
    if (extras.info !== STATE_HAS_CHANGED && !isOnServer) {
      needsClick = false;
      // A failure shows in the state.
      await client.getSession().catch(ignore);
    }
    const access = accessTo(protection);
    const reason = reasonFor(access);
    if (reason) return redirectTo(new StandIn(finalUrl ?? extractedUrl, protection, reason));
    admittedUser = access.claims?.sub;
    return true;
  }

  function routeOf({ protection, reason }: StandIn): UrlTree {
    const path = protection[reason];
    return path ? router.parseUrl(path) : emptyRoute();
  }

  function emptyRoute(): UrlTree {
    if (!router.config.some(({ path }) => path === EMPTY_ROUTE.path))
      router.config.unshift(EMPTY_ROUTE);
    return router.parseUrl(`/${EMPTY_ROUTE.path}`);
  }

  function redirectTo(standIn: StandIn, route = routeOf(standIn)): GuardResult {
    return new RedirectCommand(route, optionsFor(standIn));
  }

  function optionsFor(standIn: StandIn): NavigationBehaviorOptions {
    return { browserUrl: standIn.address, info: standIn, onSameUrlNavigation: 'reload' };
  }

  function replaceRoute(url: UrlTree, options: NavigationBehaviorOptions): void {
    zone.run(() => router.navigateByUrl(url, { ...options, replaceUrl: true })).catch(ignore);
  }

  /** Brings what is shown into line with the state, once no navigation is under way. */
  function reconsider(): void {
    if (!hasNews || navigationOf(router)) return;
    hasNews = false;
    if (shownStandIn) reconsiderStandIn(shownStandIn);
    else reconsiderPage();
  }

  function reconsiderStandIn({ address, protection, reason }: StandIn): void {
    const access = accessTo(protection);
    if (reasonFor(access) !== reason) {
      replaceRoute(address, { info: STATE_HAS_CHANGED, onSameUrlNavigation: 'reload' });
    } else if (access.kind === 'signed-out' && reason === 'fallback') {
      // The address bar shows the protected address by now, so the sign-in comes back to it.
      void redirectToSignIn(client).then(() => {
        needsClick = true;
        noteNews();
      });
    }
  }

  function reconsiderPage(): void {
    for (const protection of protectionsOf(router.routerState.snapshot.root)) {
      const access = accessTo(protection);
      if (access.kind === 'allowed' && access.claims.sub === admittedUser) continue;
      needsClick = true;
      // For another user who is allowed, the fallback is shown for a moment, so the page starts afresh.
      const reason = reasonFor(access) ?? 'fallback';
      const standIn = new StandIn(router.parseUrl(router.url), protection, reason);
      return replaceRoute(routeOf(standIn), optionsFor(standIn));
    }
  }

  function noteNews(): void {
    hasNews = true;
    // The router counts a navigation as under way until its last event has been handled.
    queueMicrotask(reconsider);
  }

  if (!isOnServer) {
    zone.runOutsideAngular(() => internalsOf(client)?.noteSignInIsPossible());
    client.subscribe(noteNews);
    const subscription = router.events.subscribe((event) => {
      if (event instanceof NavigationEnd) {
        const info = navigationOf(router)?.extras.info;
        shownStandIn = info instanceof StandIn ? info : undefined;
        noteNews();
      } else if (event instanceof NavigationCancel || event instanceof NavigationError) {
        queueMicrotask(reconsider);
      }
    });
    inject(DestroyRef).onDestroy(() => subscription.unsubscribe());
  }
  return { admit };
}

/** Angular 20.2 has replaced the method with a signal. */
function navigationOf(router: Router): Navigation | null {
  return (router as Partial<Router>).currentNavigation
    ? router.currentNavigation()
    : router.getCurrentNavigation();
}

/** Lists the protections of the routes that are shown now. */
function protectionsOf({ routeConfig, children }: ActivatedRouteSnapshot): Protection[] {
  const { canMatch = [], canActivate = [], canActivateChild = [] } = routeConfig ?? {};
  const guards = [...canMatch, ...canActivate, ...(children.length ? canActivateChild : [])];
  const own = guards.flatMap((guard) => protectionOfGuard.get(guard as object) ?? []);
  return [...own, ...children.flatMap(protectionsOf)];
}
