import { signInPathOf } from '../../../protocol/index.js';
import type { Settings } from './settings.js';

export const ACCOUNT_PATH = '/account';

/** Where a sign-in with this query begins. */
export function signInUrl({ origin, authorizePath }: Settings, query: URLSearchParams): string {
  return `${origin}${signInPathOf(authorizePath)}?${query}`;
}

/** Where a login comes back to. */
export function callbackUrlOf({ issuer }: Pick<Settings, 'issuer'>): string {
  return `${issuer}/callback`;
}

export function accountUrl(
  { issuer }: Settings,
  uiLocales?: string | null,
  removed?: string,
): string {
  const url = new URL(issuer + ACCOUNT_PATH);
  if (uiLocales) url.searchParams.set('ui_locales', uiLocales);
  if (removed) url.searchParams.set('removed', removed);
  return url.href;
}
