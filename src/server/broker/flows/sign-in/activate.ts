import { isLater } from '../../records/sessions/order.js';
import { findInSameBrowser } from '../../records/sessions/same-browser.js';
import type { Found } from '../../records/sessions/session.js';
import type { Context } from '../context.js';

/**
 * Makes a pending session's user the one person who is signed in in its browser. Gives the id of that
 * user's active session, or none if somebody else has signed in since. The caller has the user's lock.
 */
export async function activate(
  { sessions }: Pick<Context, 'sessions'>,
  pending: Found,
): Promise<string | undefined> {
  const { id, session: own } = pending;
  const inBrowser = await findInSameBrowser(sessions, [pending]);
  const others = inBrowser.filter(({ session }) => session.sub !== own.sub);
  if (others.some(({ session }) => session.state === 'active' && isLater(session.login, own.login)))
    return void (await sessions.end(id, 'overtaken'));

  // First, so that there is no moment at which two people are signed in.
  await Promise.all(
    others.map((other) =>
      sessions.end(other.id, 'otherUser', ({ login }) => !isLater(login, own.login)),
    ),
  );
  const earlier = inBrowser.find(
    ({ session }) => session.sub === own.sub && session.state === 'active',
  );
  // A session that is too old must not get its handles back by a new login.
  const into = earlier && (await sessions.read(earlier.id));
  if (into && (await sessions.merge(pending, into))) return into.id;
  return (await sessions.activate(id)) && id;
}
