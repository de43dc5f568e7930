import { parseUrl } from '../../../../protocol/index.js';
import { isRefused, redirect, withCookies, type Call, type Reply } from '../../../shared/index.js';
import type { Client } from '../../clients/client.js';
import { accountUrl } from '../../config/urls.js';
import { explain } from '../../support/outage.js';
import type { Context } from '../context.js';
import { findHinted, setProgressCookie, type Progress } from './progress.js';

type Needs = Pick<Context, 'settings' | 'clients' | 'identity' | 'look' | 'sessions' | 'forms'>;

// Where the user goes once the broker's sessions have ended: to the provider's logout, and then back.

async function clientOf(
  { clients }: Pick<Context, 'clients'>,
  call: Call,
  progress: Progress,
): Promise<Client | undefined> {
  const client = progress.client_id && (await clients.find(progress.client_id, call));
  return client && !isRefused(client) ? client : undefined;
}

/** Where the user goes at the end. Only ever a listed URL (RP-Initiated Logout 3). */
export async function findReturn(
  context: Pick<Context, 'clients'>,
  call: Call,
  progress: Progress,
): Promise<{ url: string; client: Client } | undefined> {
  const url = parseUrl(progress.post_logout_redirect_uri);
  if (!url) return;
  const client = await clientOf(context, call, progress);
  if (!client?.hasOrigin(url.origin) || !client.returnUrlsOn(url.origin).includes(url.href)) return;
  if (progress.state) url.searchParams.set('state', progress.state);
  return { url: url.href, client };
}

/** Where a user who cancels is sent: to the site that they came from if it is listed, and else to the broker's front page. */
export async function cancelUrlOf(
  context: Pick<Context, 'settings' | 'clients'>,
  call: Call,
  progress: Progress,
): Promise<string> {
  const client = await clientOf(context, call, progress);
  const site = [call.headers.get('referer'), progress.post_logout_redirect_uri]
    .map((url) => parseUrl(url)?.origin)
    .find((origin) => origin && client?.hasOrigin(origin));
  return `${site ?? context.settings.issuer}/`;
}

/** Ends a sign-out on the site's return page, or on a page that says what is left to do. */
export async function lastPage(
  context: Needs,
  call: Call,
  progress: Progress,
  { isStillAtProvider = false } = {},
): Promise<Reply> {
  const { settings, look } = context;
  const pages = look.pagesFor(call, progress.ui_locales);
  const back = await findReturn(context, call, progress);
  let reply;
  if (await findHinted(context, progress)) {
    reply = pages.noticeWithWayOn(200, 'stillOnSites', {
      account: accountUrl(settings, progress.ui_locales),
    });
  } else if (!back) {
    reply = pages.notice(200, isStillAtProvider ? 'stillAtProvider' : 'signedOut');
  } else if (isStillAtProvider && back.client.consent) {
    // The operator's own sites can warn their users themselves, but a customer does not know.
    reply = pages.noticeWithWayOn(200, 'stillAtProvider', { site: back.url });
  } else {
    reply = redirect(back.url);
  }
  // A reload shows the same page, but the return to the site happens only once.
  const { ui_locales, hinted } = progress;
  return withCookies(
    reply,
    isStillAtProvider ? [] : [setProgressCookie(settings, { ui_locales, hinted })],
  );
}

export function providerUnreachable(
  { settings, look }: Pick<Context, 'settings' | 'look'>,
  call: Call,
  progress: Progress,
  error: unknown,
): Reply {
  explain(error, settings.log, call);
  return look.pagesFor(call, progress.ui_locales).notice(502, 'signedOutHereOnly');
}

/** Sends the user to log out at the provider, where that is possible. */
export async function toProvidersLogout(
  context: Needs,
  call: Call,
  progress: Progress,
  idToken: string | undefined,
): Promise<Reply> {
  const comesBack = !!(progress.post_logout_redirect_uri ?? progress.hinted);
  let url;
  try {
    url = await context.identity.logoutUrl(idToken, comesBack);
  } catch (error) {
    return providerUnreachable(context, call, progress, error);
  }
  if (!url) return lastPage(context, call, progress, { isStillAtProvider: true });
  return withCookies(redirect(url), [setProgressCookie(context.settings, progress)]);
}
