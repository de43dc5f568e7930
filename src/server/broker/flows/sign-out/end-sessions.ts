import { findInSameBrowser } from '../../records/sessions/same-browser.js';
import type { Context } from '../context.js';

/** Ends every session of a browser, and with them the logins that are under way there. `false` if it had none. */
export async function endAllInBrowser(
  { sessions, browsers }: Pick<Context, 'sessions' | 'browsers'>,
  sessionIds: string[],
  sentBrowserIds: string[],
): Promise<boolean> {
  const known = await findInSameBrowser(sessions, sessionIds, sentBrowserIds);
  const theirs = known.flatMap(({ session }) => session.browserIds);
  const browserIds = [...new Set([...sentBrowserIds, ...theirs])];
  await browsers.noteSignOut(browserIds, known.length > 0);
  // Again: a login is either refused by that note, or was listed before it.
  const all = await findInSameBrowser(
    sessions,
    known.map(({ id }) => id),
    browserIds,
  );
  // Those that the request names come last, so that after a failure another try still finds the rest.
  const others = all.map(({ id }) => id).filter((id) => !sessionIds.includes(id));
  for (const ids of [others, sessionIds])
    await Promise.all(ids.map((id) => sessions.end(id, 'signedOutEverywhere')));
  return known.length > 0;
}
