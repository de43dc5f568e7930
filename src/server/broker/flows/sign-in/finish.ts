import { keepAttempt, redirect, type Answered, type Finished } from '../../../shared/index.js';
import type { ClientVisit } from '../../clients/client.js';
import { accountUrl } from '../../config/urls.js';
import type { Found } from '../../records/sessions/session.js';
import { ACCOUNT_CLIENT_ID } from '../account/client.js';
import { askForConsent } from '../consent/ask.js';
import type { Context } from '../context.js';
import { hasConsent } from '../token/authorize.js';
import type { TokenRequest } from '../token/request.js';

type Needs = Pick<Context, 'settings' | 'look' | 'sessions' | 'consents' | 'forms'>;

/**
 * The last step of a sign-in: a ticket, or first the consent page. Nothing if the session has ended
 * meanwhile. `justRead` is that session, if the caller has it.
 */
export async function finish(
  context: Needs,
  id: string,
  visit: ClientVisit,
  request: TokenRequest,
  justRead?: Found,
): Promise<Finished | Answered | undefined> {
  const { settings, sessions } = context;
  const { attempt, loginId } = visit;
  if (attempt.clientId === ACCOUNT_CLIENT_ID) {
    const reply = redirect(accountUrl(settings, attempt.query.get('ui_locales')));
    return { reply, setCookies: [keepAttempt(loginId)] };
  }
  if (attempt.client.consent) {
    const found = justRead ?? (await sessions.read(id));
    if (!found) return;
    if (attempt.prompt === 'consent' || !(await hasConsent(context, found, attempt, request)))
      return askForConsent(context, found, visit);
  }
  const ticket = await sessions.issueTicket(id, attempt, attempt.challenge);
  return ticket ? { result: { ticket } } : undefined;
}
