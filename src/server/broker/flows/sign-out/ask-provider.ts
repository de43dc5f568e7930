import { randomValue } from '../../../../protocol/index.js';
import {
  isNavigation,
  redirect,
  withCookies,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import type { Access } from '../../config/access.js';
import type { Tokens } from '../../identity/identity.js';
import { hash } from '../../support/hash.js';
import { explain } from '../../support/outage.js';
import type { Context } from '../context.js';
import { noticeWithAccount } from '../notices.js';
import { redeemOnce } from '../sign-in/provider-code.js';
import { endAllInBrowser } from './end-sessions.js';
import { findHinted, readProgress, setProgressCookie, type Progress } from './progress.js';
import { lastPage, providerUnreachable, toProvidersLogout } from './way-out.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'once'
  | 'prepare'
  | 'forms'
  | 'limitBadCallbacks'
>;

// Chrome deletes the cookies of a site on which the user never clicks, so the broker often does not know
// the browser that signs out. The provider does: a login with prompt=none proves who is here, and brings
// the id_token that its logout may need. A stored id_token would go to anybody who holds a page's token.

/** No sign-in's `state` has a dot. */
const STATE_PREFIX = 'sign-out.';
/** Sign-outs whose page had no token share one limit on bad codes. */
const ANYBODY_SIGNING_OUT = 'signing out';
const OPENID_ONLY: Access = { scopes: ['openid'], resources: [] };

function stateOf(verifier: string): string {
  return STATE_PREFIX + hash(`state ${verifier}`);
}

export function isSignOutsCallback({ query }: Call): boolean {
  return !!new URLSearchParams(query).get('state')?.startsWith(STATE_PREFIX);
}

/** Sends a user who has confirmed a sign-out through a login that shows no page, unless the provider ignores `prompt=none`. */
export async function askProviderWhoIsHere(
  context: Pick<Context, 'settings' | 'identity' | 'look'>,
  call: Call,
  progress: Progress,
): Promise<Reply> {
  const { settings, identity } = context;
  const params = new URLSearchParams({
    ...settings.provider.params,
    scope: 'openid',
    prompt: 'none',
  });
  const verifier = randomValue();
  try {
    const url = await identity.loginUrl(params, stateOf(verifier), verifier);
    return withCookies(redirect(url), [setProgressCookie(settings, { ...progress, verifier })]);
  } catch (error) {
    return providerUnreachable(context, call, progress, error);
  }
}

/** Ends the sessions that the provider's answer shows to be this browser's. */
async function endSessionsOf(
  context: Pick<Context, 'sessions' | 'browsers' | 'forms'>,
  { claims = {}, refreshToken }: Tokens,
  progress: Progress,
): Promise<void> {
  const { sessions } = context;
  const sub = claims.sub as string;
  const ids = typeof claims.sid === 'string' ? await sessions.idsIn(`sid ${claims.sid}`) : [];
  const hinted = await findHinted(context, progress);
  if (hinted?.session.sub === sub) ids.push(hinted.id);
  await endAllInBrowser(context, ids, []);
  await sessions.discard(sub, [{ id: '', refreshToken }]);
}

/** The provider's answer. The cookie shows that the user has confirmed the sign-out in this browser. */
export async function resumeSignOut(context: Needs, call: Call): Promise<Reply> {
  const { settings, limitBadCallbacks } = context;
  const answer = new URLSearchParams(call.query);
  const { verifier, ...progress } = readProgress(settings, call) ?? {};
  const state = answer.get('state');
  if (!verifier || state !== stateOf(verifier) || !isNavigation(call))
    return noticeWithAccount(context, call, 400, 'notSignedOut');

  await context.prepare();
  // Nobody is logged in at the provider, so there is nothing to log out of.
  if (answer.get('error') === 'login_required') return lastPage(context, call, progress);
  if (answer.has('error')) return toProvidersLogout(context, call, progress, undefined);

  const login = { call, state, verifier, asked: OPENID_ONLY, wanted: OPENID_ONLY };
  // Strangers who flood the sign-in with bad codes must not use up what a sign-out needs.
  const hinted = await findHinted(context, progress);
  const user = hinted ? hash(hinted.session.sub) : ANYBODY_SIGNING_OUT;
  const tokens = await limitBadCallbacks({ call, attempt: verifier, user }, () =>
    redeemOnce(context, login),
  ).catch((error: unknown) => void explain(error, settings.log, call));
  // With no id_token the provider may refuse the logout, and the user must not take that for done.
  if (!tokens) return noticeWithAccount(context, call, 503, 'notSignedOut');
  await endSessionsOf(context, tokens, progress);
  return toProvidersLogout(context, call, progress, tokens.idToken);
}
