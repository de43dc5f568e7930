import {
  FIRST_PARTY,
  isNavigation,
  isRefused,
  readCookies,
  redirect,
  setCookie,
  withCookies,
  wrongMethod,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import { NO_ACCESS } from '../../config/access.js';
import { accountUrl } from '../../config/urls.js';
import type { AccountView } from '../../pages/views.js';
import { findGrant } from '../../records/sessions/grant.js';
import { userOf, type Found } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import { disclosureOf, termsOf } from '../consent/terms.js';
import type { Context } from '../context.js';
import { cookieName } from '../credentials/cookies.js';
import { findOwnSessions, isInDoubt } from '../credentials/session-cookies.js';
import { encryptForm, openForm } from '../forms.js';
import { noticeWithAccount } from '../notices.js';
import { checkIfDue } from '../session-check/check.js';
import { logOut } from '../sign-out/everywhere.js';
import { accountSignInUrl } from './client.js';
import { describeUser } from './describe-user.js';
import { readUser, sitesIn } from './overview.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'keys'
  | 'locks'
  | 'prepare'
  | 'forms'
  | 'failedRefreshes'
  | 'refreshes'
>;

const NEWS_SECONDS = 60;

type Removed = NonNullable<AccountView['removed']>;

/**
 * The sessions for which the page may be, the best first. The signed-in user's comes before a pending
 * one, which anybody can have caused. The operator's own login knows who is here, and has the last word.
 */
async function possibleVisitors(
  { identity }: Pick<Context, 'identity'>,
  call: Call,
  own: Found[],
): Promise<Found[]> {
  const active = own.find(({ session }) => session.state === 'active');
  const pending = own.findLast((one) => one.session.state === 'pending' && !isInDoubt(one, own));
  const visitors = [];
  for (const one of [active, pending])
    if (one && (await identity.isCurrent(call, userOf(one.session)))) visitors.push(one);
  return visitors;
}

/** As for a token, the provider has its say first: the user may have logged out there. */
async function isAlive(context: Needs, found: Found): Promise<boolean> {
  const grant = findGrant(found.session.grants, NO_ACCESS);
  try {
    return !!grant && !!(await checkIfDue(context, found, grant));
  } catch (error) {
    if (error instanceof Outage && error.details.userCanPass) return false;
    throw error;
  }
}

async function findVisitor(context: Needs, call: Call, own: Found[]): Promise<Found | undefined> {
  for (const found of await possibleVisitors(context, call, own))
    if (await isAlive(context, found)) return found;
}

async function listSites(
  { settings: { apis }, clients }: Pick<Context, 'settings' | 'clients'>,
  call: Call,
  { active, consents }: Awaited<ReturnType<typeof readUser>>,
): Promise<AccountView['sites']> {
  const sites: AccountView['sites'] = consents.map((consent) => {
    const { clientId, origin, name, agreedAt } = consent;
    const alsoOn = consent.origins.filter((rule) => rule !== origin);
    return { clientId, origin, name, alsoOn, agreedAt, disclosure: disclosureOf(apis, consent) };
  });
  for (const { clientId, origin } of active.flatMap(({ session }) => sitesIn(session))) {
    if (consents.some((one) => one.clientId === clientId)) continue;
    if (sites.some((one) => one.clientId === clientId && one.origin === origin)) continue;
    const client = await clients.find(clientId, call);
    // A store's failover can undo half of a withdrawal. The user must be able to remove that site again.
    const hasCopy = active.some(({ session }) =>
      session.consents?.some((copy) => copy.clientId === clientId),
    );
    if (client && !isRefused(client) && (!client.consent || hasCopy))
      sites.push({
        clientId,
        origin,
        name: client.name,
        disclosure: disclosureOf(apis, termsOf(apis, client)),
      });
  }
  return sites;
}

async function show(context: Needs, call: Call, query: URLSearchParams): Promise<Reply> {
  const { settings } = context;
  const uiLocales = query.get('ui_locales');
  const pages = context.look.pagesFor(call, uiLocales);
  const sent = readCookies(call);
  const { found: own } = await findOwnSessions(context, sent);
  const visitor = await findVisitor(context, call, own);
  if (!visitor) return pages.accountSignedOut(accountSignInUrl(settings, uiLocales));

  const { sub } = visitor.session;
  const user = await readUser(context, sub);
  const isOwn = (id: string): boolean => own.some((one) => one.id === id);
  // A login that no site has taken up is this browser's all the same, and its user must be able to sign out.
  const browsers = user.active.some(({ id }) => isOwn(id))
    ? user.active
    : [visitor, ...user.active];
  const newsCookie = cookieName(settings, 'removed');
  const reply = pages.account({
    user: describeUser(settings, visitor.session),
    sites: await listSites(context, call, user),
    browsers: browsers.map(({ id, session: { login } }) => ({
      id,
      ...login.userAgent,
      signedInAt: login.loggedInAt,
      isThis: isOwn(id),
    })),
    action: accountUrl(settings, uiLocales),
    fields: await encryptForm(context, 'account', sub),
    removed: (['site', 'browser'] as const).find((kind) => kind === sent[newsCookie]),
  });
  return withCookies(reply, sent[newsCookie] ? [setCookie(newsCookie, '', FIRST_PARTY)] : []);
}

async function remove(context: Needs, call: Call, query: URLSearchParams): Promise<Reply> {
  const { settings, sessions, consents } = context;
  const uiLocales = query.get('ui_locales');
  const [fields, sub] = (await openForm<string>(context, 'account', call)) ?? [];
  if (!fields || !sub) return noticeWithAccount(context, call, 403, 'refusedForm');
  // A cookie brings the news, so that a reload does not repeat it. An earlier release reads it in the URL.
  const back = (removed?: Removed): Reply =>
    withCookies(redirect(accountUrl(settings, uiLocales, removed)), [
      setCookie(cookieName(settings, 'removed'), removed ?? '', FIRST_PARTY, NEWS_SECONDS),
    ]);
  const { found: own } = await findOwnSessions(context, readCookies(call));
  // A page that was left open for one user must not act for the next.
  const visitors = await possibleVisitors(context, call, own);
  if (!visitors.some(({ session }) => session.sub === sub)) return back();

  const [clientId, sessionId] = [fields.get('site'), fields.get('browser')];
  if (clientId) {
    await consents.withdraw(sub, clientId);
    return back('site');
  }
  if (!sessionId) return back();
  if (own.some(({ id }) => id === sessionId)) return logOut(context, { ...call, body: null });
  await sessions.end(sessionId, 'removedByUser', (session) => session.sub === sub);
  return back('browser');
}

/** Shows users their sites and browsers, and lets them remove each. */
export async function account(context: Needs, call: Call): Promise<Reply> {
  const query = new URLSearchParams(call.query);
  if (call.method !== 'GET' && call.method !== 'POST') return wrongMethod('GET, POST');
  if (call.method === 'GET' && !isNavigation(call))
    return context.look.pagesFor(call).notice(403, 'accountUnavailable');
  await context.prepare();
  return call.method === 'POST' ? remove(context, call, query) : show(context, call, query);
}
