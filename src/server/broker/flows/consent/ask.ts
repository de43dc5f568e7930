import { readCookies, type Answered, type Step } from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import { accountUrl, signInUrl } from '../../config/urls.js';
import type { Found } from '../../records/sessions/session.js';
import { describeUser } from '../account/describe-user.js';
import type { Context } from '../context.js';
import { findOwnSessions } from '../credentials/session-cookies.js';
import { encryptForm } from '../forms.js';
import { digestOf, disclosureOf, termsOf } from './terms.js';

type Needs = Pick<Context, 'settings' | 'look' | 'sessions' | 'consents' | 'forms'>;

export const CONSENT_PATH = '/consent';

/** What the consent page's form brings back. */
export interface ConsentForm {
  /** These two are missing where the form can only deny. */
  sessionId?: string;
  terms?: string;
  /** The sign-in's query. */
  query: string;
  loginId: string;
}

/** The page that asks the session's user whether this site may know them. */
export async function askForConsent(
  context: Pick<Context, 'settings' | 'look' | 'forms'>,
  { id: sessionId, session }: Found,
  { attempt, call, loginId }: ClientVisit,
): Promise<Answered> {
  const { settings } = context;
  const { client, origin, query } = attempt;
  const terms = termsOf(settings.apis, client);
  const form: ConsentForm = { sessionId, query: query.toString(), loginId, terms: digestOf(terms) };

  const asOther = new URLSearchParams(query);
  // Not select_account, which many providers refuse.
  asOther.set('prompt', 'login');
  for (const hint of ['login_hint', 'id_token_hint']) asOther.delete(hint);
  const uiLocales = query.get('ui_locales');

  const reply = context.look.pagesFor(call, uiLocales).consent({
    site: { origin, name: client.name, alsoOn: terms.origins.filter((rule) => rule !== origin) },
    user: describeUser(settings, session),
    disclosure: disclosureOf(settings.apis, terms),
    action: settings.issuer + CONSENT_PATH,
    fields: await encryptForm(context, 'consent', form),
    otherAccountUrl: signInUrl(settings, asOther),
    accountUrl: accountUrl(settings, uiLocales),
  });
  reply.about = { client: client.id, origin, outcome: 'consent_required' };
  return { reply };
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
  const { settings } = context;
  const { attempt, call, loginId } = visit;
  if (!attempt.client.consent || !('result' in step) || !step.result.error) return step;
  if (await isKnownTo(context, visit).catch(() => false)) return step;
  const { clientId, origin, query } = attempt;
  const form: ConsentForm = { query: query.toString(), loginId };
  const reply = context.look.pagesFor(call, query.get('ui_locales')).notSignedIn({
    site: { origin },
    action: settings.issuer + CONSENT_PATH,
    fields: await encryptForm(context, 'consent', form),
  });
  reply.about = {
    client: clientId,
    origin,
    outcome: step.result.error,
    reason: step.result.error_description,
  };
  return { reply };
}
