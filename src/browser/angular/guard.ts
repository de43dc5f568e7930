import { inject, Injector, runInInjectionContext } from '@angular/core';
import type * as AngularRouter from '@angular/router';
import type { CanActivateChildFn, CanActivateFn, CanMatchFn, GuardResult } from '@angular/router';
import { ignore } from '../bindings/index.js';
import { SilentTokenError } from '../client/index.js';
import { createProtectedRoutes, type ProtectedRoutes } from './protected-routes.js';
import { protectionOfGuard, readProtection, type RequireSignInOptions } from './protection.js';
import { injectProvided, isServer } from './provide.js';

const routesByRouter = new WeakMap<object, ProtectedRoutes>();

/** Lets a route match or activate only when the user has a token. It never opens a popup. */
export const silentTokenGuard: CanActivateFn & CanMatchFn = (): false | Promise<boolean> =>
  !isServer() &&
  injectProvided()
    .getSession()
    .then(
      () => true,
      () => false,
    );

/**
 * Makes a guard that sends a visitor to sign in, and then brings them to the address that they asked
 * for. It also takes the page away when its user leaves, but not during an outage.
 * @throws SilentTokenError `invalid_config` for bad options.
 */
export function requireSignIn(
  options: RequireSignInOptions = {},
): CanActivateFn & CanActivateChildFn & CanMatchFn {
  const protection = readProtection(options);
  // A bundler may put the import into a file of its own, which must load before the network can fail.
  importRouter().catch(ignore);
  const guard = async (): Promise<GuardResult> =>
    (await protectedRoutesOf(inject(Injector))).admit(protection);
  protectionOfGuard.set(guard, protection);
  return guard;
}

async function protectedRoutesOf(injector: Injector): Promise<ProtectedRoutes> {
  const angularRouter = await importRouter();
  const router = injector.get(angularRouter.Router);
  const routes =
    routesByRouter.get(router) ??
    runInInjectionContext(injector, () => createProtectedRoutes(router, angularRouter));
  routesByRouter.set(router, routes);
  return routes;
}

/** An app may have no router installed. A bundler accepts that only for an import that is in a `try`. */
async function importRouter(): Promise<typeof AngularRouter> {
  try {
    return await import('@angular/router');
  } catch (error) {
    const message = 'requireSignIn() could not load @angular/router. Check the network.';
    throw new SilentTokenError('network_error', message, { cause: error as Error });
  }
}
