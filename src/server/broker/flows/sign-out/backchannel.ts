import { readForm, refuse, type Call, type Outcome, type Refused } from '../../../shared/index.js';
import type { Session } from '../../records/sessions/session.js';
import type { Context } from '../context.js';

/** This comes before the request's deadline begins, so that a slow caller is not taken for a slow store. */
export async function readLogoutForm(call: Call): Promise<URLSearchParams | Refused> {
  if (call.method !== 'POST') return refuse(405, 'invalid_request', 'The method must be POST.');
  const flaw = 'The body is over 16 KiB, or did not arrive in time.';
  return (await readForm(call)) ?? refuse(413, 'invalid_request', flaw);
}

/** Ends the sessions that the provider's logout token names (Back-Channel Logout 2.5 to 2.8). */
export async function logOutByBackChannel(
  context: Pick<Context, 'settings' | 'identity' | 'sessions' | 'once'>,
  form: URLSearchParams,
): Promise<Outcome> {
  const { once, sessions, settings } = context;
  const token = await context.identity.readLogoutToken(form.get('logout_token') ?? '');
  const refuseToken = (flaw: string): Outcome => {
    const description = `The logout token is refused for ${flaw}.`;
    settings.log(description);
    return refuse(400, 'invalid_request', description);
  };
  if (typeof token === 'string') return refuseToken(token);
  const { sub, sid, jti } = token;
  // The numbers are steps of Back-Channel Logout 2.6. This is 8.
  if (await once.isSpent('logout', jti)) return refuseToken('having come before');

  const ids = await sessions.idsIn(sub ? `sub ${sub}` : `sid ${sid}`);
  const named = await Promise.all(ids.map(sessions.readAtAnyAge));
  // 3
  if (!token.isSignedLike(named.flatMap((found) => found?.session.login.idToken ?? [])))
    return refuseToken('its "alg", which is not that of the provider\'s id_tokens');
  // 10 and 11. A session whose id_token had no `sid` can only be told by its user.
  const isMeant = (session: Session): boolean =>
    (sub ?? session.sub) === session.sub && (!sid || (session.login.claims.sid ?? sid) === sid);
  await Promise.all(ids.map((id) => sessions.end(id, 'backChannelLogout', isMeant)));
  // Last, so that the provider may send it again after a failure.
  await once.spend('logout', jti, token.validSeconds);
  return { granted: {}, recordedAs: 'signed_out' };
}
