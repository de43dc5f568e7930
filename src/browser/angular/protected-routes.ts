// A guard that returns false loses the address, and Angular runs no guard again once its page is
// shown. So a visitor who may not see a page gets a stand-in route under the page's own address, and
// the address is opened again whenever the visitor's access changes.

import { DestroyRef, inject, NgZone } from '@angular/core';
import type * as AngularRouter from '@angular/router';
import type { GuardResult, Navigation, Router, UrlTree } from '@angular/router';
import {
  accessOf,
  ignore,
  internalsOf,
  mayRedirect,
  redirectToSignIn,
  type Access,
} from '../bindings/index.js';
import { protectionsOf, type Protection } from './protection.js';
import { injectProvided, isServer } from './provide.js';

/** A stand-in is shown for one of these reasons, each of which has the option of the same name. */
type Reason = 'fallback' | 'signedOut' | 'forbidden';

/** The router carries this as the `info` of the navigation that shows a stand-in. */
class StandIn {
  constructor(
    readonly address: UrlTree,
    readonly protection: Protection,
    readonly reason: Reason,
  ) {}
}

/** This is the `info` of a navigation that the state has caused, and not the user. */
const REOPENING = Symbol();
const EMPTY_PATH = 'silent-token-empty';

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

  async function admit(protection: Protection): Promise<GuardResult> {
    const navigation = navigationOf(router);
    if (!navigation) return false;
    const { info } = navigation.extras;
    const isUsersOwn = info !== REOPENING && !(info instanceof StandIn);
    if (isUsersOwn && !isOnServer) {
      needsClick = false;
      // A failure shows in the state.
      await client.getSession().catch(ignore);
    }

    const access = accessTo(protection);
    const reason = reasonFor(access);
    if (!reason) {
      admittedUser = access.claims?.sub;
      return true;
    }
    // A stand-in that is protected too would lead here again and again.
    if (info instanceof StandIn) return redirectTo(info, emptyRoute());
    const standIn = new StandIn(navigation.finalUrl ?? navigation.extractedUrl, protection, reason);
    const path = protection[reason];
    return redirectTo(standIn, path ? router.parseUrl(path) : emptyRoute());
  }

  function accessTo({ allow }: Protection): Access {
    return accessOf(client, client.getState(), allow);
  }

  function reasonFor({ kind }: Access): Reason | undefined {
    if (kind === 'allowed') return undefined;
    if (kind === 'forbidden') return 'forbidden';
    return kind === 'signed-out' && (needsClick || !mayRedirect(client)) ? 'signedOut' : 'fallback';
  }

  function redirectTo(standIn: StandIn, route: UrlTree): GuardResult {
    const options = { browserUrl: standIn.address, onSameUrlNavigation: 'reload' } as const;
    return new RedirectCommand(route, { ...options, info: standIn });
  }

  /** Gives a route that leaves the outlet empty. It goes first, so that no wildcard takes its place. */
  function emptyRoute(): UrlTree {
    if (!router.config.some(({ path }) => path === EMPTY_PATH))
      router.config.unshift({ path: EMPTY_PATH, children: [] });
    return router.parseUrl(`/${EMPTY_PATH}`);
  }

  function onNavigationEnd(): void {
    const info = navigationOf(router)?.extras.info;
    shownStandIn = info instanceof StandIn ? info : undefined;
    // Angular notes the stand-in in the history. A reload would then restore it, and run no guard.
    if (shownStandIn) history.replaceState(null, '');
    noteNews();
  }

  function noteNews(): void {
    hasNews = true;
    // The router counts a navigation as under way until its last event has been handled.
    queueMicrotask(compareRouteWithState);
  }

  function compareRouteWithState(): void {
    if (!hasNews || navigationOf(router)) return;
    hasNews = false;
    const address = shownStandIn?.address ?? router.parseUrl(router.url);

    if (protectionsOf(router.routerState.snapshot.root).some(hasLostItsUser)) {
      needsClick = true;
      return reopen(address);
    }
    if (!shownStandIn) return;
    const access = accessTo(shownStandIn.protection);
    if (reasonFor(access) !== shownStandIn.reason) return reopen(address);
    // The address bar shows the protected address by now, so the sign-in comes back to it.
    if (access.kind === 'signed-out' && shownStandIn.reason === 'fallback') void sendToSignIn();
  }

  function hasLostItsUser(protection: Protection): boolean {
    const { kind, claims } = accessTo(protection);
    return kind !== 'allowed' || claims.sub !== admittedUser;
  }

  /** Going through the empty route destroys the page, and makes all of its guards run again. */
  function reopen(address: UrlTree): void {
    void zone
      .run(async () => {
        const options = { info: REOPENING, onSameUrlNavigation: 'reload' } as const;
        if (await router.navigateByUrl(emptyRoute(), { ...options, skipLocationChange: true }))
          await router.navigateByUrl(address, { ...options, replaceUrl: true });
      })
      // The router reports a failed navigation itself.
      .catch(ignore);
  }

  async function sendToSignIn(): Promise<void> {
    await redirectToSignIn(client);
    needsClick = true;
    noteNews();
  }

  if (!isOnServer) {
    zone.runOutsideAngular(() => internalsOf(client)?.noteSignInIsPossible());
    client.subscribe(noteNews);
    const subscription = router.events.subscribe((event) => {
      if (event instanceof NavigationEnd) onNavigationEnd();
      else if (event instanceof NavigationCancel || event instanceof NavigationError)
        queueMicrotask(compareRouteWithState);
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
