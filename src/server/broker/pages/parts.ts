import { fill, icon, markup, type Content, type Markup } from '../../shared/index.js';
import { registrableDomainOf } from '../support/origin-rules.js';
import { oneLine } from '../support/text.js';
import type { Texts } from './texts/en.js';
import type { SiteView, UserView } from './views.js';

const MAX_NAME_LENGTH = 100;
/** A longer host is set in smaller type. */
const LONG_HOST = 40;

/** What comes before the registered domain, if it could pass for a host, as in `bank.example.evil.example`. */
function misleadingStart(hostname: string): string {
  const domain = registrableDomainOf(hostname);
  const start = domain ? hostname.slice(0, hostname.lastIndexOf(domain)) : '';
  return /\../.test(start) ? start : '';
}

/** The whole host, in ASCII, so that no other alphabet's letters can pose as Latin ones. */
export function hostOf({ origin }: SiteView): Markup {
  const { host, hostname } = new URL(origin);
  const start = misleadingStart(hostname);
  const shown = [
    start && markup`<span class="subdomain">${start}</span>`,
    host.slice(start.length),
  ];
  return markup`<span class="host${host.length > LONG_HOST && ' long'}" dir="ltr" translate="no">${shown}</span>`;
}

/** The name that a site gave itself. It goes after the host, and takes two lines at most. */
export function claimedName(texts: Texts, site: SiteView): Content {
  const letters = [...oneLine(site.name)];
  const shown = letters.slice(0, MAX_NAME_LENGTH).join('');
  const name = markup`<bdi>${shown}${letters.length > MAX_NAME_LENGTH && '…'}</bdi>`;
  return shown && markup`<p class="claimed small clamp">${fill(texts['site.name'], { name })}</p>`;
}

/** All of them, so that no host can hide behind the one that is shown. */
export function otherHosts(texts: Texts, { alsoOn = [] }: SiteView): Content {
  const names = [...new Set(alsoOn.map((rule) => rule.replace(/^\w+:\/\//, '')))].join(', ');
  const hosts = markup`<b dir="ltr" translate="no">${names}</b>`;
  return names && markup`<p class="small also">${fill(texts['site.alsoOn'], { hosts })}</p>`;
}

export function userCard({ sub, name, email }: UserView, link?: Content): Markup {
  const [first, second] = new Set([name, email].map(oneLine).filter(Boolean));
  const initial = /\p{L}/u.exec(first ?? '')?.[0].toUpperCase();
  return markup`<div class="user"><div class="who">
<span class="avatar" aria-hidden="true">${initial ?? icon('person')}</span>
<div><b class="clamp"><bdi>${first ?? oneLine(sub)}</bdi></b>
${second && markup`<p class="small clamp"><bdi>${second}</bdi></p>`}</div>
</div>${link}</div>`;
}
