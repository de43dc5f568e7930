import type { ClientVisit } from '../../clients/client.js';
import type { ConsentView } from '../../pages/views.js';
import type { Context } from '../context.js';
import { encryptForm } from '../forms.js';

export const CONSENT_PATH = '/consent';

/** What the form of a page within a sign-in brings back. */
export interface ConsentForm {
  /** These two are missing where the form cannot allow anything. */
  sessionId?: string;
  terms?: string;
  /** The sign-in's query. */
  query: string;
  loginId: string;
}

/** Where a page within this sign-in posts its answer, and the hidden fields that go with it. */
export async function consentFormFor(
  context: Pick<Context, 'settings' | 'forms'>,
  { attempt, loginId }: ClientVisit,
  shown?: Pick<ConsentForm, 'sessionId' | 'terms'>,
): Promise<Pick<ConsentView, 'action' | 'fields'>> {
  const form: ConsentForm = { ...shown, query: attempt.query.toString(), loginId };
  return {
    action: context.settings.issuer + CONSENT_PATH,
    fields: await encryptForm(context, 'consent', form),
  };
}
