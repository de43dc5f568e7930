import {
  isRefused,
  note,
  prefixOf,
  readCookies,
  setSignInStatus,
  SIGNED_OUT,
  type Outcome,
} from '../../../shared/index.js';
import type { ClientRequest } from '../../clients/client.js';
import { explain } from '../../support/outage.js';
import { subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import { setHandleCookie } from '../credentials/cookies.js';
import { findAllSessions } from '../credentials/find.js';

type Needs = Pick<Context, 'settings' | 'sessions' | 'consents' | 'once' | 'prepare'>;

/** Revokes this site's and client's handles, and so every copy of them. The session goes on. */
export async function signOutSite(context: Needs, request: ClientRequest): Promise<Outcome> {
  const { settings, sessions } = context;
  const prefix = await prefixOf(settings, request);
  // The session remembers too, but the status cookie outlasts it.
  const statusCookies = setSignInStatus(prefix, readCookies(request.call), SIGNED_OUT, true);
  const leaving = !request.client.consent && request.params.get('everywhere') === 'true';
  try {
    await context.prepare();
    const ids = await findAllSessions(context, request);
    if (isRefused(ids)) return ids;
    for (const id of ids) {
      const session = await sessions.signOutSite(id, request, leaving);
      if (session) note(request.call, subjectOf(settings, { id, session }));
    }
  } catch (error) {
    // The handle's cookie stays, so that another try can revoke it.
    return { ...explain(error, settings.log, request.call), setCookies: statusCookies };
  }
  return {
    granted: { handoff: true, remembered: true },
    setCookies: [...statusCookies, setHandleCookie(settings, prefix, '')],
    wantsDeviceKey: settings.deviceKey,
  };
}
