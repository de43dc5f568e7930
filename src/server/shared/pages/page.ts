import { randomValue } from '../../../protocol/index.js';
import type { Reply } from '../http/message.js';
import { markup, trusted, type Content, type Markup } from './html.js';
import { icon, type Icon } from './icons.js';
import { STYLE } from './style.js';
import type { SignInTexts } from './texts.js';

/** What all the pages for one visitor have in common. */
export interface Theme<Texts> {
  lang: string;
  dir: 'ltr' | 'rtl';
  texts: Texts;
  /** `style` is CSS that the product has made. */
  brand?: { name?: string; logo?: URL; style?: string };
}

export interface Page {
  status?: number;
  title: string;
  main: Markup;
  /** `style` and `script` are the product's own. The script can read `data`. */
  style?: string;
  script?: string;
  data?: Record<string, string>;
  hasForm?: boolean;
}

const PAGE_HEADERS = {
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  // Overrides a site-wide policy, which would cut the popup off from its page.
  'cross-origin-opener-policy': 'unsafe-none',
};

function declareData(data: Record<string, string>): string {
  // As hex the data cannot be markup, whatever it holds.
  const hex = Array.from(new TextEncoder().encode(new URLSearchParams(data).toString()), (byte) =>
    byte.toString(16).padStart(2, '0'),
  ).join('');
  return `const data = Object.fromEntries(new URLSearchParams(decodeURIComponent('${hex}'.replace(/../g, '%$&'))));`;
}

function header({ name, logo }: Theme<unknown>['brand'] = {}): Content {
  const image = logo && markup`<img src="${logo.href}" alt="" referrerpolicy="no-referrer">`;
  return (image ?? name) && markup`<header>${image}${name && markup`<bdi>${name}</bdi>`}</header>`;
}

/** A page that cannot be framed, runs nothing but its script and loads nothing but the logo. */
export function pageReply({ lang, dir, brand }: Theme<unknown>, page: Page): Reply {
  const { status = 200, title, main, style = '', script, data, hasForm } = page;
  const nonce = randomValue();
  // With no referrer a POST's Origin would be null. The page's URL, which can hold a code, is never sent.
  // The policy is in the markup too, because that overrides a header which a proxy has added.
  const referrerPolicy = hasForm ? 'strict-origin' : 'no-referrer';
  const code = script && trusted((data ? declareData(data) : '') + script);
  const { markup: body } = markup`<!doctype html>
<html lang="${lang}" dir="${dir}">
<meta charset="utf-8">
<meta name="referrer" content="${referrerPolicy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}${brand?.name && ` – ${brand.name}`}</title>
<style nonce="${nonce}">${trusted(STYLE + style + (brand?.style ?? ''))}</style>
<div class="card">${header(brand)}${main}</div>
${code && markup`<script nonce="${nonce}">${code}\n</script>`}
</html>`;
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src 'nonce-${nonce}'`,
    brand?.logo && `img-src ${brand.logo.origin}`,
    "base-uri 'none'",
    // The limit would also hold for the redirects that follow a form's POST.
    !hasForm && "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  return {
    status,
    body,
    headers: Object.entries({
      ...PAGE_HEADERS,
      'referrer-policy': referrerPolicy,
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': policy.filter(Boolean).join('; '),
      'x-frame-options': 'DENY',
      'x-content-type-options': 'nosniff',
    }),
  };
}

/** The title and the content of a page that says one thing. */
export function message<Name extends string>(
  texts: Record<`${NoInfer<Name>}.${'title' | 'detail'}`, string>,
  name: Name,
  sign: Icon,
  controls?: Content,
): Pick<Page, 'title' | 'main'> {
  const title = texts[`${name}.title`];
  return {
    title,
    main: markup`<main class="notice"><div class="badge">${icon(sign)}</div>
<h1>${title}</h1>
<p>${texts[`${name}.detail`]}</p>${controls}</main>`,
  };
}

/**
 * A proxy's Content-Security-Policy applies beside ours, and can block a page's script. So this note
 * appears after a few seconds, or at once if the style is blocked too, unless the script hides it.
 */
export function withBlockedNote(texts: Pick<SignInTexts, 'blocked.note'>, main: Markup): Markup {
  return markup`${main}<footer class="blocked">${texts['blocked.note']}</footer>`;
}

export function redirect(location: string): Reply {
  return { status: 303, headers: Object.entries({ ...PAGE_HEADERS, location }), body: null };
}
