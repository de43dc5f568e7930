import { randomUUID } from 'node:crypto';
import { parseCookie } from 'cookie';

const redirect = (location, headers) =>
  new Response(null, { status: 303, headers: { location, ...headers } });

/**
 * An app with a login and a session cookie, which knows nothing of OpenID. `login` is the broker's
 * option for it. Its habits can be changed at any time.
 */
export function createApp(origin, habits = {}) {
  const sessions = new Map();
  const app = {
    sessions,
    /** More members of every user. */
    claims: {},
    isStrict: false,
    ignoresWayBack: false,
    /** Whether its login page sends somebody who is logged in straight back. */
    skipsForm: false,
    setsCookie: true,
    /** Whether a login only replaces the cookie, and leaves the earlier session in the database. */
    keepsOldSessions: false,
    /** Runs after a session has been read, and before the broker has the answer. */
    onRead() {},
    /** Runs once a session has been destroyed. */
    onLogout() {},
    ...habits,
  };

  function sidIn({ headers }) {
    // The simulated browser's jar knows no Strict, so the app leaves such a cookie out itself.
    if (app.isStrict && headers.get('sec-fetch-site') === 'cross-site') return;
    return parseCookie(headers.get('cookie') ?? '').app;
  }

  async function userOf(sid, asker) {
    const session = sessions.get(sid);
    await app.onRead(asker);
    const { sub } = session ?? {};
    return (
      session && { ...session, name: `${sub} by name`, email: `${sub}@corp.example`, ...app.claims }
    );
  }

  async function endSession(request) {
    const session = sessions.get(sidIn(request));
    sessions.delete(session?.sid);
    if (session) await app.onLogout(session);
  }

  app.sessionIn = (cookieHeader) => sessions.get(parseCookie(cookieHeader).app);
  app.login = {
    url: `${origin}/login?next={returnUrl}`,
    logoutUrl: `${origin}/logout?next={returnUrl}`,
    currentUser: (request) => userOf(sidIn(request), 'currentUser'),
    recheckUser: ({ sid }) => userOf(sid, 'recheckUser'),
  };

  app.handle = async (request) => {
    const { pathname, searchParams } = new URL(request.url);
    const next = searchParams.get('next') ?? `${origin}/`;
    if (pathname.endsWith('/logout')) return (await endSession(request), redirect(next));
    if (!pathname.endsWith('/login')) return new Response('The dashboard');
    if (request.method === 'GET')
      return app.skipsForm && sessions.has(sidIn(request))
        ? redirect(next)
        : new Response('<form method="post"><input name="login"></form>');
    if (!app.keepsOldSessions) await endSession(request);
    const [sub, sid] = [
      new URLSearchParams(await request.text()).get('login'),
      `app-session-${randomUUID()}`,
    ];
    sessions.set(sid, { sub, sid, auth_time: app.authTime?.() });
    return redirect(
      app.ignoresWayBack ? `${origin}/` : next,
      app.setsCookie ? { 'set-cookie': `app=${sid}; Path=/` } : {},
    );
  };
  return app;
}
