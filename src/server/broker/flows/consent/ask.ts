import { readCookies, type Answered, type OAuthError, type Step } from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import { accountUrl, signInUrl } from '../../config/urls.js';
import type { Found } from '../../records/sessions/session.js';
import { ACCOUNT_CLIENT_ID } from '../account/client.js';
import { describeUser } from '../account/describe-user.js';
import type { Context } from '../context.js';
import { findOwnSessions } from '../credentials/session-cookies.js';
import { isConfirmed, setConfirmedCookie } from './continue.js';
import { consentFormFor } from './form.js';
import { digestOf, disclosureOf, termsOf } from './terms.js';

type Needs = Pick<Context, 'settings' | 'look' | 'sessions' | 'consents' | 'forms'>;

/** The page that asks the session's user whether this site may know them. */
export async function askForConsent(
  context: Pick<Context, 'settings' | 'look' | 'forms'>,
  { id: sessionId, session }: Found,
  visit: ClientVisit,
): Promise<Answered> {
  const { attempt, call } = visit;
  const { settings } = context;
  const { client, origin, query } = attempt;
  const terms = termsOf(settings.apis, client);

  const asOther = new URLSearchParams(query);
  // Not select_account, which many providers refuse.
  asOther.set('prompt', 'login');
  for (const hint of ['login_hint', 'id_token_hint']) asOther.delete(hint);
  const uiLocales = query.get('ui_locales');

  const reply = context.look.pagesFor(call, uiLocales).consent({
    site: { origin, name: client.name, alsoOn: terms.origins.filter((rule) => rule !== origin) },
    user: describeUser(settings, session),
    disclosure: disclosureOf(settings.apis, terms),
    ...(await consentFormFor(context, visit, { sessionId, terms: digestOf(terms) })),
    otherAccountUrl: signInUrl(settings, asOther),
    accountUrl: accountUrl(settings, uiLocales),
  });
  reply.about = { client: client.id, origin, outcome: 'consent_required' };
  // If this page renewed the cookie, a stranger could make one click on Continue last for ever.
  if (isConfirmed(settings, visit)) return { reply };
  return { reply, setCookies: [setConfirmedCookie(settings, attempt)] };
}

async function isKnownTo(
  context: Pick<Context, 'settings' | 'sessions' | 'consents'>,
  { attempt, call }: ClientVisit,
): Promise<boolean> {
  const { found } = await findOwnSessions(context, readCookies(call));
  const active = found.find(({ session }) => session.state === 'active');
  return !!active && context.consents.isGiven(active.session.sub, attempt);
}

/**
 * A login's failure would tell a site that the user was not signed in, or whom `requireClaims` refuses.
 * So a site without consent gets only what the user's own refusal gives it, and only after a click.
 */
export async function hideFailure(context: Needs, visit: ClientVisit, step: Step): Promise<Step> {
  if (!('result' in step) || !step.result.error) return step;
  const { client } = visit.attempt;
  const mayBeTold = client.consent
    ? await isKnownTo(context, visit).catch(() => false)
    : // The account page has no script that could show an error.
      client.id !== ACCOUNT_CLIENT_ID;
  return mayBeTold ? step : showFailure(context, visit, step.result);
}

/** The page that tells the user that they were not signed in. Its button leads back to the site. */
export async function showFailure(
  context: Pick<Context, 'settings' | 'look' | 'forms'>,
  visit: ClientVisit,
  { error: outcome, error_description: reason }: Partial<OAuthError>,
): Promise<Answered> {
  const { clientId, origin, query } = visit.attempt;
  const reply = context.look.pagesFor(visit.call, query.get('ui_locales')).notSignedIn({
    site: { origin },
    ...(await consentFormFor(context, visit)),
  });
  reply.about = { client: clientId, origin, outcome, reason };
  return { reply };
}
