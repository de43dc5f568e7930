import { LOGIN_SECONDS, nowInSeconds } from '../../../protocol/index.js';
import type { Settings } from '../config/settings.js';
import { hash } from '../support/hash.js';
import type { GuessedRecords } from './guesses.js';
import { isLater, stampAfter, type LoginOrder } from './sessions/order.js';

/** A browser has one id, or one for each of its first sign-ins where those began at once. */
export const MAX_BROWSER_IDS = 16;
const MAX_LOGINS = 8;
const MAX_BROWSERS_OF_USER = 400;
/** Takes the place of a user's hash. The login itself stays, since it has overtaken others. */
const FORGOTTEN = 'forgotten';

/** What has happened in a browser, so that a login which arrives late cannot undo it. */
export interface Browser {
  /** Each user's latest login. `user` is a hash of the `sub`. */
  logins: (LoginOrder & { user: string })[];
  /** The stamp of the last sign-out everywhere. */
  signedOutAt: number;
  /** The logins since a page last redeemed a ticket here, or the user last chose to continue. */
  unredeemed?: number;
  endsAt: number;
}

/** The browsers whose records name a user, so that the user can be forgotten there. */
export interface BrowsersOfUser {
  ids: string[];
  endsAt: number;
}

/** What the records of one browser's ids say together. */
export interface BrowserHistory {
  latestStamp: number;
  /** The hash of the last user's `sub`. */
  lastUser?: string;
  unredeemed: number;
}

/** Each method takes all the ids of one browser. */
export interface Browsers {
  read: (ids: string[]) => Promise<BrowserHistory>;
  /** `false` if the user has signed out since the login began, or somebody else has logged in later. */
  noteLogin: (ids: string[], sub: string, login: LoginOrder) => Promise<boolean>;
  /** Only with `hasSession` does it add to the store, which strangers must not be able to fill. */
  noteSignOut: (ids: string[], hasSession: boolean) => Promise<void>;
  forgetUser: (sub: string) => Promise<void>;
  /** For every login that has got tokens from the provider, even one that is then refused. */
  addUnredeemed: (ids: string[]) => Promise<unknown>;
  resetUnredeemed: (ids: string[]) => Promise<unknown>;
}

/** A browser's id must outlast every session of a sign-in that begins now. */
export function browserSeconds({ session }: Settings): number {
  return session.maxAgeSeconds + LOGIN_SECONDS;
}

export function createBrowsers(
  settings: Settings,
  records: GuessedRecords<Browser>,
  ofUsers: GuessedRecords<BrowsersOfUser>,
): Browsers {
  /** The record is renewed while the browser is in use, but a login is kept only while a session can be that old. */
  const recentLogins = (browser?: Browser): Browser['logins'] =>
    browser?.logins.filter(
      ({ arrivedAt }) => nowInSeconds() - arrivedAt / 1000 < browserSeconds(settings),
    ) ?? [];
  const changed = (browser: Browser | undefined, changes: Partial<Browser>): Browser => ({
    signedOutAt: 0,
    ...browser,
    logins: recentLogins(browser),
    ...changes,
    endsAt: nowInSeconds() + browserSeconds(settings),
  });

  const updateAll = (
    ids: string[],
    change: (browser?: Browser) => Browser | undefined,
  ): Promise<(Browser | undefined)[]> =>
    Promise.all(ids.map((id) => records.updateByGuess(id, change)));

  async function read(ids: string[]): Promise<BrowserHistory> {
    const all = (await Promise.all(ids.map(records.read))).flatMap((browser) => browser ?? []);
    const logins = all.flatMap((browser) => browser.logins);
    return {
      latestStamp: Math.max(
        0,
        ...all.map(({ signedOutAt }) => signedOutAt),
        ...logins.map(({ arrivedAt }) => arrivedAt),
      ),
      lastUser: logins.at(-1)?.user,
      unredeemed: Math.max(0, ...all.map(({ unredeemed = 0 }) => unredeemed)),
    };
  }

  return {
    read,

    addUnredeemed: (ids) =>
      updateAll(ids, (browser) => ({
        // Somebody whom the broker refuses gets only a short-lived record.
        ...(browser ?? { logins: [], signedOutAt: 0, endsAt: nowInSeconds() + LOGIN_SECONDS }),
        unredeemed: (browser?.unredeemed ?? 0) + 1,
      })),

    resetUnredeemed: (ids) =>
      updateAll(ids, (browser) =>
        browser?.unredeemed ? { ...browser, unredeemed: undefined } : browser,
      ),

    async noteLogin(ids, sub, { begunAfter, arrivedAt, authTime }) {
      const login = { user: hash(sub), begunAfter, arrivedAt, authTime };
      const isOvertaken = (browser?: Browser): boolean =>
        !!browser &&
        (browser.signedOutAt > begunAfter ||
          browser.logins.some((other) => other.user !== login.user && isLater(other, login)));
      await ofUsers.updateByGuess(sub, (before) => ({
        ids: [...(before?.ids ?? []).filter((id) => !ids.includes(id)), ...ids].slice(
          -MAX_BROWSERS_OF_USER,
        ),
        // A sign-out or another user's login renews a browser's record.
        endsAt: nowInSeconds() + 2 * browserSeconds(settings),
      }));
      const noted = await updateAll(ids, (browser) => {
        const logins = recentLogins(browser);
        const own = logins.find(({ user }) => user === login.user);
        if (isOvertaken(browser) || (own && isLater(own, login))) return browser;
        const others = logins.filter((other) => other !== own);
        return changed(browser, { logins: [...others, login].slice(-MAX_LOGINS) });
      });
      return !noted.some(isOvertaken);
    },

    async forgetUser(sub) {
      const user = hash(sub);
      const without = (browser?: Browser): Browser | undefined =>
        browser && {
          ...browser,
          logins: browser.logins.map((login) =>
            login.user === user ? { ...login, user: FORGOTTEN } : login,
          ),
        };
      const ids = (await ofUsers.read(sub))?.ids ?? [];
      await updateAll(ids, without);
      await ofUsers.update(sub, () => undefined);
    },

    async noteSignOut(ids, hasSession) {
      const stamp = stampAfter((await read(ids)).latestStamp);
      const note = (browser?: Browser): Browser | undefined =>
        browser || hasSession
          ? changed(browser, {
              signedOutAt: Math.max(stamp, browser?.signedOutAt ?? 0),
              unredeemed: undefined,
            })
          : undefined;
      await updateAll(ids, note);
    },
  };
}
