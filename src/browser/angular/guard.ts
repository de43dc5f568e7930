import type { CanActivateFn, CanMatchFn } from '@angular/router';
import { injectProvided, isServer } from './provide.js';

/** Lets a route match or activate only when the user has a token. It never opens a popup. */
export const silentTokenGuard: CanActivateFn & CanMatchFn = (): false | Promise<boolean> =>
  !isServer() &&
  injectProvided()
    .getSession()
    .then(
      () => true,
      () => false,
    );
