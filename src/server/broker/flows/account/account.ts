import {
  isNavigation,
  isRefused,
  readCookies,
  redirect,
  wrongMethod,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import { NO_ACCESS } from '../../config/access.js';
import { accountUrl } from '../../config/urls.js';
import type { AccountView } from '../../pages/views.js';
import { findGrant } from '../../records/sessions/grant.js';
import type { Found } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import { disclosureOf, termsOf } from '../consent/terms.js';
import type { Context } from '../context.js';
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

/** The session of whoever logged in last in this browser, and all of the browser's sessions. */
async function findVisitor(
  context: Pick<Context, 'settings' | 'sessions' | 'prepare'>,
  call: Call,
): Promise<[Found | undefined, own: Found[]]> {
  await context.prepare();
  const { found: own } = await findOwnSessions(context, readCookies(call));
  return [own.findLast((one) => !isInDoubt(one, own)), own];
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
  const [visitor, own] = await findVisitor(context, call);
  if (!visitor || !(await isAlive(context, visitor)))
    return pages.accountSignedOut(accountSignInUrl(settings, uiLocales));

  const { sub } = visitor.session;
  const user = await readUser(context, sub);
  const isOwn = (id: string): boolean => own.some((one) => one.id === id);
  // A login that no site has taken up is this browser's all the same, and its user must be able to sign out.
  const browsers = user.active.some(({ id }) => isOwn(id))
    ? user.active
    : [visitor, ...user.active];
  return pages.account({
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
    removed: (['site', 'browser'] as const).find((kind) => kind === query.get('removed')),
  });
}

async function remove(context: Needs, call: Call, query: URLSearchParams): Promise<Reply> {
  const { settings, sessions, consents } = context;
  const uiLocales = query.get('ui_locales');
  const [fields, sub] = (await openForm<string>(context, 'account', call)) ?? [];
  if (!fields || !sub) return noticeWithAccount(context, call, 403, 'refusedForm');
  const back = (removed?: string): Reply => redirect(accountUrl(settings, uiLocales, removed));
  const [visitor, own] = await findVisitor(context, call);
  // A page that was left open for one user must not act for the next.
  if (visitor?.session.sub !== sub) return back();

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
  if (call.method === 'POST') return remove(context, call, query);
  if (call.method !== 'GET') return wrongMethod('GET, POST');
  return isNavigation(call)
    ? show(context, call, query)
    : context.look.pagesFor(call).notice(403, 'accountUnavailable');
}
