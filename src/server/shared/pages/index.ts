import { randomValue } from '../../../protocol/index.js';
import { setHeader, type Call, type Reply } from '../http/message.js';

/** Every sentence that a page can show. No text from a request is ever among them. */
const TEXTS = {
  working: ['Signing you in', 'This takes a moment.'],
  done: ['Returning to the site', 'This window closes by itself in a moment.'],
  unlisted: [
    'This site cannot sign you in',
    'Its origin is not listed for its client. The operator can add it to clients[id].origins.',
  ],
  unlistedReturnUrl: [
    'This page cannot sign you in',
    'Its address is not listed for its client. The operator can add it to clients[id].returnUrls.',
  ],
  incomplete: [
    'This sign-in cannot go on',
    'It is incomplete or too old. Go back and start again.',
  ],
  over: [
    'This sign-in is over',
    'You may be signed in already. If not, you can start again on the site.',
  ],
  confirmSignOut: [
    'Sign out everywhere?',
    'This signs you out of every site that uses this sign-in, in this browser.',
  ],
  signedOut: ['You are signed out', 'You can close this window.'],
  signedOutHereOnly: [
    'You are signed out here',
    'Your account provider could not be reached, so you may still be signed in there.',
  ],
  notSignedOut: ['You could not be signed out', 'Please try again in a moment.'],
} as const;

const STYLE = `:root{color-scheme:light dark}
body{font:16px/1.5 system-ui,sans-serif;max-width:26rem;margin:20vh auto 0;padding:0 1.5rem}
h1{font-size:1.35rem;margin:0 0 .5rem}p{margin:0;opacity:.8}
button,a{display:inline-block;text-decoration:none;overflow-wrap:anywhere;font:inherit;font-weight:600;margin-top:1.5rem;padding:.6rem 1.4rem;border:0;border-radius:.5rem;background:#4338ca;color:#fff;cursor:pointer}`;

/**
 * Posts the result to the opener's origin alone. A page that takes it closes this window, so one
 * that stays open has lost its page, and takes the result to the landing.
 */
const POST_RESULT = `
history.replaceState(null, '', location.pathname);
function goOnAlone() {
  if (data.landing) return location.replace(data.landing + '#' + data.result + '&popup=1');
  document.title = document.querySelector('h1').textContent = 'This window has lost its page';
  document.querySelector('p').textContent = 'You are not signed in there yet. That page was left or closed, or Cross-Origin-Opener-Policy cut the link to it. Close this window and try again. If it happens again, the operator must list a page of the site in returnUrls.';
}
if (opener) {
  opener.postMessage(data.result, data.origin);
  setTimeout(goOnAlone, 1500);
} else goOnAlone();`;

/** The provider's reply is in the fragment. Only its state and error go on to the server. */
const RELAY_FRAGMENT = `
const reply = new URLSearchParams(location.hash.slice(1));
const query = new URLSearchParams({ state: reply.get('state') || 'none' });
if (reply.has('error')) query.set('error', reply.get('error'));
location.replace(location.pathname + '?' + query);`;

const PAGE_HEADERS = {
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  // Overrides a site-wide policy, which would cut the popup off from its page.
  'cross-origin-opener-policy': 'unsafe-none',
};

/** A page that cannot be framed and runs nothing but `script`, which can read `data`. */
function page(
  status: number,
  text: keyof typeof TEXTS,
  script = '',
  data: Record<string, string> = {},
  controls = '',
): Reply {
  const [title, detail] = TEXTS[text];
  const nonce = randomValue();
  // As hex the data cannot be markup, whatever it holds.
  const hex = Array.from(new TextEncoder().encode(new URLSearchParams(data).toString()), (byte) =>
    byte.toString(16).padStart(2, '0'),
  ).join('');
  const readData = `const data = Object.fromEntries(new URLSearchParams(decodeURIComponent('${hex}'.replace(/../g, '%$&'))));`;
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style nonce="${nonce}">${STYLE}</style>
<h1>${title}</h1>
<p>${detail}</p>${controls}
${script && `<script nonce="${nonce}">${readData}${script}\n</script>`}
</html>`;
  return {
    status,
    body: html,
    headers: Object.entries({
      ...PAGE_HEADERS,
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; base-uri 'none'; ${controls.startsWith('<form') ? '' : "form-action 'none'; "}frame-ancestors 'none'`,
      'x-frame-options': 'DENY',
      'x-content-type-options': 'nosniff',
    }),
  };
}

/** Asks before signing out. Its form posts `params` back to the page's own path. */
export function confirmationPage(params: URLSearchParams): Reply {
  // Percent-encoded, so that it cannot be markup.
  const action = `?${params.toString().replaceAll('&', '&amp;')}`;
  const reply = page(
    200,
    'confirmSignOut',
    '',
    {},
    `<form method="post" action="${action}"><button>Sign out</button></form>`,
  );
  // With no referrer the POST's Origin would be null.
  setHeader(reply, 'referrer-policy', 'strict-origin');
  return reply;
}

/** For a login that is over, or forgotten. `url` must be a listed one. */
function wayBackPage(status: number, url: string): Reply {
  const escape = (text: string): string =>
    text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const link = `<a href="${escape(url)}">Go back to ${escape(new URL(url).host)}</a>`;
  return page(status, 'over', '', {}, link);
}

export function redirect(location: string): Reply {
  return { status: 303, headers: Object.entries({ ...PAGE_HEADERS, location }), body: null };
}

/** The pages of a sign-in, in one visitor's language. */
export interface Pages {
  /** `fix` is for the operator, and goes to the browser's console. */
  notice: (status: number, name: keyof typeof TEXTS, fix?: string) => Reply;
  wayBack: (status: number, url: string) => Reply;
  relayFragment: () => Reply;
  postResult: (data: { origin: string; result: string; landing: string }) => Reply;
}

export type PagesFor<Kind = Pages> = (call: Call, uiLocales?: string | null) => Kind;

/** In English, and with no brand. */
export const PLAIN_PAGES: Pages = {
  notice: (status, name) => page(status, name),
  wayBack: wayBackPage,
  relayFragment: () => page(200, 'working', RELAY_FRAGMENT),
  postResult: (data) => page(200, 'done', POST_RESULT, data),
};
