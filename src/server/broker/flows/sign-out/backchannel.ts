import { readForm, refuse, type Call, type Outcome } from '../../../shared/index.js';
import { LOGOUT_TOKEN_SECONDS } from '../../identity/provider/logout-token.js';
import type { Session } from '../../records/sessions/session.js';
import type { Context } from '../context.js';

/** Ends the sessions that the provider's logout token names (Back-Channel Logout 2.5 to 2.8). */
export async function logOutByBackChannel(
  context: Pick<Context, 'settings' | 'identity' | 'sessions' | 'once'>,
  call: Call,
): Promise<Outcome> {
  const { once, sessions, settings } = context;
  if (call.method !== 'POST') return refuse(405, 'invalid_request', 'The method must be POST.');
  const form = await readForm(call);
  if (!form) return refuse(413, 'invalid_request', 'The body is over 16 KiB.');

  const token = await context.identity.readLogoutToken(form.get('logout_token') ?? '');
  // 8
  const flaw =
    typeof token === 'string'
      ? token
      : (await once.isSpent('logout', token.jti)) && 'having come before';
  if (flaw || typeof token === 'string') {
    const description = `The logout token is refused for ${flaw}.`;
    settings.log(description);
    return refuse(400, 'invalid_request', description);
  }

  const { sub, sid, jti } = token;
  // 10 and 11. A session whose id_token had no `sid` can only be told by its user.
  const isMeant = (session: Session): boolean =>
    (sub ?? session.sub) === session.sub && (!sid || (session.login.claims.sid ?? sid) === sid);
  const ids = await sessions.idsIn(sub ? `sub ${sub}` : `sid ${sid}`);
  await Promise.all(ids.map((id) => sessions.end(id, 'backChannelLogout', isMeant)));
  // Last, so that the provider may send it again after a failure.
  await once.spend('logout', jti, LOGOUT_TOKEN_SECONDS);
  return { granted: {} };
}
