import {
  deadEnd,
  deliver,
  keepAttempt,
  note,
  readAttempt,
  readCookies,
  redirect,
  withCookies,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import type { ClientRequest } from '../../clients/client.js';
import { signInUrl } from '../../config/urls.js';
import type { Handle } from '../../records/sessions/handles.js';
import { userOf, type ConsentCopy } from '../../records/sessions/session.js';
import { subjectOf } from '../../support/subject.js';
import { frontWithAccount } from '../account/client.js';
import type { Context } from '../context.js';
import { readBrowserIds } from '../credentials/browser-cookie.js';
import { findOwnSessions, isInDoubt } from '../credentials/session-cookies.js';
import { openForm } from '../forms.js';
import { noticeWithAccount } from '../notices.js';
import { setConfirmedCookie } from './continue.js';
import type { ConsentForm } from './form.js';
import { digestOf, termsOf } from './terms.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'prepare'
  | 'forms'
>;

// Anybody can begin a sign-in in the name of any listed origin, and so have a host shown that is not theirs.
// So "allow" only goes into the ticket. It takes effect when the page on that very origin redeems it.

const DENIED = {
  error: 'access_denied',
  error_description: 'The user was not signed in to this site.',
};

const ANSWERS = ['allow', 'deny', 'continue'];

/** A store that fails must not keep the user's refusal from the page. */
async function noteRefusal(
  { settings, sessions }: Pick<Context, 'settings' | 'sessions'>,
  call: Call,
  sessionId: string,
): Promise<void> {
  const found = await sessions.read(sessionId).catch(() => {});
  note(call, {
    ...(found && subjectOf(settings, found)),
    reason: 'The user chose Cancel on the consent page.',
  });
}

/** Takes the form of the consent page, or of another page within a sign-in. */
export async function answerConsent(context: Needs, call: Call): Promise<Reply> {
  const { settings, sessions, consents } = context;
  const front = frontWithAccount(context);
  if (call.method !== 'POST') return noticeWithAccount(context, call, 400, 'incomplete');
  const [fields, form] = (await openForm<ConsentForm>(context, 'consent', call)) ?? [];
  const answer = fields?.getAll('answer').join() ?? '';
  if (!form || !ANSWERS.includes(answer))
    return noticeWithAccount(context, call, 403, 'refusedForm');

  const query = new URLSearchParams(form.query);
  const attempt = await readAttempt(front, call, query);
  if ('cause' in attempt) return deadEnd(front, call, attempt, query);
  const setCookies = [keepAttempt(form.loginId)];
  if (answer === 'deny') {
    if (form.sessionId) await noteRefusal(context, call, form.sessionId);
    return deliver(front, call, attempt, { result: DENIED, setCookies });
  }

  const beginAgain = (): Reply =>
    withCookies(redirect(signInUrl(settings, query)), [
      ...setCookies,
      setConfirmedCookie(settings, attempt),
    ]);
  await context.prepare();
  if (answer === 'continue') {
    await context.browsers.resetUnredeemed(readBrowserIds(settings, readCookies(call)));
    return beginAgain();
  }

  const { found: own } = await findOwnSessions(context, readCookies(call));
  // The session may have been merged into another since the page was shown.
  const found =
    own.find(({ id }) => id === form.sessionId) ?? (await sessions.read(form.sessionId ?? ''));
  if (found) note(call, subjectOf(settings, found));
  const terms = digestOf(termsOf(settings.apis, attempt.client));
  const stillApplies =
    found &&
    own.some(({ id }) => id === found.id) &&
    !isInDoubt(found, own) &&
    terms === form.terms &&
    (await context.identity.isCurrent(call, userOf(found.session)));
  const ticket =
    stillApplies &&
    (await sessions.issueTicket(found.id, attempt, attempt.challenge, {
      terms,
      revision: await consents.revisionOf(found.session.sub, attempt.clientId),
    }));
  // The page was shown to somebody who has gone, or for other terms. Whoever is here now is asked anew.
  if (!ticket) return beginAgain();
  return deliver(front, call, attempt, { result: { ticket }, setCookies });
}

/** Stores the consent that a redeemed ticket brings, under the user's lock. Gives the session's copy. */
export async function takeConsent(
  { settings, consents }: Pick<Context, 'settings' | 'consents'>,
  sub: string,
  { client, clientId, origin }: ClientRequest,
  { terms: shown, revision }: NonNullable<Handle['consent']>,
): Promise<ConsentCopy | undefined> {
  const terms = termsOf(settings.apis, client);
  if (digestOf(terms) !== shown) return;
  return consents.give(sub, { ...terms, clientId, origin, name: client.name }, revision);
}
