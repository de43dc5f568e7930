import {
  fill,
  icon,
  markup,
  type Content,
  type Markup,
  type Reply,
  type Theme,
} from '../../shared/index.js';
import { oneLine } from '../support/text.js';
import { disclosureList } from './disclosure.js';
import { form, formPage } from './form-page.js';
import { claimedName, hostOf, otherHosts, userCard } from './parts.js';
import type { Texts } from './texts/en.js';
import type { AccountView } from './views.js';

const DATE_FORMAT: Intl.DateTimeFormatOptions = {
  year: 'numeric',
  month: 'short',
  day: 'numeric',
  hour: 'numeric',
  minute: '2-digit',
};

/** Only the browser knows the user's time zone. */
const LOCAL_TIMES = `
for (const time of document.querySelectorAll('time'))
  time.textContent = new Date(time.dateTime).toLocaleString([document.documentElement.lang, 'en'], ${JSON.stringify(DATE_FORMAT)});`;

interface Writer {
  texts: Texts;
  dated: (sentence: string, seconds: number) => Content;
  /** Its button is read out with the heading `rowId`, since every row has one like it. */
  removal: (field: Record<string, string>, label: string, rowId: string) => Markup;
}

function writerFor({ lang, texts }: Theme<Texts>, { action, fields }: AccountView): Writer {
  const inUtc = new Intl.DateTimeFormat([lang, 'en'], {
    ...DATE_FORMAT,
    timeZone: 'UTC',
    timeZoneName: 'short',
  });
  return {
    texts,
    dated(sentence, seconds) {
      const time = new Date(seconds * 1000);
      const date = markup`<time datetime="${time.toISOString()}">${inUtc.format(time)}</time>`;
      return fill(sentence, { date });
    },
    removal: (field, label, rowId) =>
      form(
        action,
        { ...fields, ...field },
        markup`<button class="quiet" aria-describedby="${rowId}">${label}</button>`,
      ),
  };
}

function siteRow(writer: Writer, site: AccountView['sites'][number], rowId: string): Markup {
  const { texts, dated, removal } = writer;
  const since =
    site.agreedAt === undefined
      ? texts['account.notAsked']
      : dated(texts['account.agreed'], site.agreedAt);
  return markup`<li><div><h3 id="${rowId}">${hostOf(site)}</h3>
${claimedName(texts, site)}${otherHosts(texts, site)}<p class="small">${since}</p></div>
<details><summary class="small">${texts['account.gets']}</summary>${disclosureList(texts, site.disclosure)}</details>
${removal({ site: site.clientId }, texts['account.remove'], rowId)}</li>`;
}

function browserRow(writer: Writer, row: AccountView['browsers'][number], rowId: string): Markup {
  const { texts, dated, removal } = writer;
  const browser = oneLine(row.browser) || texts['account.unknownBrowser'];
  const system = oneLine(row.system);
  const name = system ? fill(texts['account.browserOn'], { browser, system }) : browser;
  const tag = row.isThis && markup` <span class="tag">${texts['account.thisBrowser']}</span>`;
  return markup`<li><div><h3 id="${rowId}">${name}${tag}</h3>
<p class="small">${dated(texts['account.signedIn'], row.signedInAt)}</p>
${row.isThis && markup`<p class="small">${texts['account.signOutEnds']}</p>`}</div>
${removal({ browser: row.id }, texts[row.isThis ? 'account.signOut' : 'account.remove'], rowId)}</li>`;
}

function section(heading: string, rows: Markup[], empty: string): Markup {
  const list = rows.length
    ? markup`<ul class="rows">${rows}</ul>`
    : markup`<p class="empty">${empty}</p>`;
  return markup`<h2>${heading}</h2>${list}`;
}

export function accountPage(theme: Theme<Texts>, view: AccountView): Reply {
  const { texts } = theme;
  const writer = writerFor(theme, view);
  const title = texts['account.title'];
  const news = view.removed && texts[`account.${view.removed}Removed`];
  const sites = view.sites.map((site, index) => siteRow(writer, site, `site-${index}`));
  const browsers = view.browsers.map((row, index) => browserRow(writer, row, `browser-${index}`));
  const main = markup`<main class="account">
<h1>${title}</h1>
${userCard(view.user)}
${news && markup`<p class="news" role="status">${icon('check')}${news}</p>`}
${section(texts['account.sites'], sites, texts['account.noSites'])}
${section(texts['account.browsers'], browsers, texts['account.noBrowsers'])}
</main>`;
  return formPage(theme, { title, main, script: LOCAL_TIMES });
}
