import { randomValue } from '../../../../protocol/index.js';
import { FIRST_PARTY, setCookie, type Cookies } from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import { browserSeconds, MAX_BROWSER_IDS } from '../../records/browsers.js';
import { cookieName } from './cookies.js';

// A browser's id links its logins, and gives no right to any of them. It stands in its cookie's
// name: sign-ins that begin at once each make an id, and under one name they would overwrite each
// other's. As it is, the later of any two callbacks brings the id of the earlier one.

export function readBrowserIds(settings: Settings, sent: Cookies): string[] {
  const prefix = `${cookieName(settings, 'browser')}.`;
  return Object.keys(sent)
    .flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : []))
    .filter((id) => /^[\w-]{22}$/.test(id))
    .sort()
    .slice(0, MAX_BROWSER_IDS);
}

/** The browser's ids, or a new one. The cookie renews only the first, so that the others run out. */
export function identifyBrowser(
  settings: Settings,
  sent: Cookies,
): { ids: string[]; setCookie: string } {
  const [first = randomValue().slice(0, 22), ...others] = readBrowserIds(settings, sent);
  const name = `${cookieName(settings, 'browser')}.${first}`;
  return {
    ids: [first, ...others],
    setCookie: setCookie(name, '1', FIRST_PARTY, browserSeconds(settings)),
  };
}
