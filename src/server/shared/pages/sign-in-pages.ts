import type { Call, Reply } from '../http/message.js';
import { fill, markup } from './html.js';
import { message, pageReply, withBlockedNote, type Page, type Theme } from './page.js';
import { SIGN_IN_TEXTS, type SignInTexts } from './texts.js';

export const NOTICE_ICONS = {
  unlisted: 'problem',
  unlistedReturnUrl: 'problem',
  incomplete: 'problem',
  over: 'clock',
  unavailable: 'clock',
  signedOut: 'check',
} as const;

/** The pages of a sign-in, in one visitor's language. */
export interface Pages {
  /** `fix` is for the operator, and goes to the browser's console. */
  notice: (status: number, name: keyof typeof NOTICE_ICONS, fix?: string) => Reply;
  /** For a login that is over, or forgotten. `url` must be a listed one. */
  wayBack: (status: number, url: string) => Reply;
  relayFragment: () => Reply;
  postResult: (data: { origin: string; result: string; returnPage: string }) => Reply;
}

export type PagesFor<Kind = Pages> = (call: Call, uiLocales?: string | null) => Kind;

/**
 * Posts the result to the opener's origin alone. A page that takes it closes this window, so one
 * that stays open has lost its page, and takes the result to the return page.
 */
const POST_RESULT = `
history.replaceState(null, '', location.pathname);
function goOnAlone() {
  document.querySelector('.blocked').hidden = true;
  if (data.returnPage) return location.replace(data.returnPage + '#' + data.result + '&popup=1');
  document.title = document.querySelector('h1').textContent = data.lostTitle;
  document.querySelector('p').textContent = data.lostDetail;
  document.querySelector('.badge').hidden = true;
  if (!opener) console.error('silent-token: The page that opened this window was closed, or Cross-Origin-Opener-Policy cut the link to it. If this happens again, list a page of the site in returnUrls.');
}
if (opener) {
  opener.postMessage(data.result, data.origin);
  setTimeout(goOnAlone, 1500);
} else goOnAlone();`;

/** The provider's reply is in the fragment. Only its state and error go on to the server. */
const RELAY_FRAGMENT = `
document.querySelector('.blocked').hidden = true;
const reply = new URLSearchParams(location.hash.slice(1));
const query = new URLSearchParams({ state: reply.get('state') || 'none' });
if (reply.has('error')) query.set('error', reply.get('error'));
location.replace(location.pathname + '?' + query);`;

/** What a page needs in order to write `fix` to the console. */
export function tellingOperator(fix?: string): Pick<Page, 'script' | 'data'> {
  return fix ? { script: `\nconsole.error('silent-token:', data.fix);`, data: { fix } } : {};
}

export function signInPages(theme: Theme<SignInTexts>): Pages {
  const { texts } = theme;
  function busy(name: 'working' | 'done'): Pick<Page, 'title' | 'main'> {
    const { title, main } = message(texts, name, 'busy');
    return { title, main: withBlockedNote(texts, main) };
  }
  return {
    notice: (status, name, fix) =>
      pageReply(theme, {
        status,
        ...message(texts, name, NOTICE_ICONS[name]),
        ...tellingOperator(fix),
      }),
    wayBack(status, url) {
      const label = fill(texts['over.back'], { host: new URL(url).host });
      const link = markup`<a href="${url}" class="button">${label}</a>`;
      return pageReply(theme, { status, ...message(texts, 'over', 'clock', link) });
    },
    relayFragment: () => pageReply(theme, { ...busy('working'), script: RELAY_FRAGMENT }),
    postResult: (data) =>
      pageReply(theme, {
        ...busy('done'),
        script: POST_RESULT,
        data: { ...data, lostTitle: texts['lost.title'], lostDetail: texts['lost.detail'] },
      }),
  };
}

/** In English, and with no brand. */
export const PLAIN_PAGES: Pages = signInPages({ lang: 'en', dir: 'ltr', texts: SIGN_IN_TEXTS });
