import type { Answered } from '../../shared/index.js';
import type { ClientVisit } from '../clients/client.js';
import type { Context } from '../context.js';
import { sealForm } from '../forms.js';
import type { Found } from '../sessions/session.js';
import { accountUrl, signInUrl } from '../urls.js';
import { describeUser } from '../users/describe.js';
import { digestOf, disclosureOf, termsOf } from './terms.js';

export const CONSENT_PATH = '/consent';

/** What the consent page's form brings back. */
export interface ConsentForm {
  sessionId: string;
  /** The sign-in's query. */
  query: string;
  loginId: string;
  terms: string;
}

/** The page that asks the session's user whether this site may know them. */
export async function askForConsent(
  context: Context,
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

  const reply = settings.pagesFor(call, uiLocales).consent({
    site: { origin, name: client.name },
    user: describeUser(settings, session),
    disclosure: disclosureOf(settings.apis, terms),
    action: settings.issuer + CONSENT_PATH,
    fields: await sealForm(context, 'consent', form),
    otherAccountUrl: signInUrl(settings, asOther),
    accountUrl: accountUrl(settings, uiLocales),
  });
  reply.about = { client: client.id, origin, outcome: 'consent_required' };
  return { reply };
}
