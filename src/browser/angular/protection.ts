import type { ActivatedRouteSnapshot } from '@angular/router';
import { readRule, refuseOption, type ClaimsRule } from '../bindings/index.js';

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

/** A protection is the checked options of one guard. */
export type Protection = RequireSignInOptions & { allow: ClaimsRule };

export const protectionOfGuard = new WeakMap<object, Protection>();

export function readProtection(options: RequireSignInOptions): Protection {
  const { allow, fallback, signedOut, forbidden, ...others } = options;
  // If a misspelt `allow` were ignored, every user would get in.
  const [unknown] = Object.keys(others);
  if (unknown) refuseOption(unknown, 'one of allow, fallback, signedOut and forbidden');
  const paths = { fallback, signedOut, forbidden };
  for (const [name, path] of Object.entries(paths)) {
    if (path != null && (typeof path !== 'string' || !path.startsWith('/')))
      refuseOption(name, "a route's path that begins with /");
  }
  return { ...paths, allow: readRule(allow) };
}

/** Lists the protections of a route that is shown, and of those below it. */
export function protectionsOf({ routeConfig, children }: ActivatedRouteSnapshot): Protection[] {
  const { canMatch = [], canActivate = [], canActivateChild = [] } = routeConfig ?? {};
  const guards = [...canMatch, ...canActivate, ...(children.length ? canActivateChild : [])];
  const own = guards.flatMap((guard) => protectionOfGuard.get(guard as object) ?? []);
  return [...own, ...children.flatMap(protectionsOf)];
}
