import { markup, type Reply, type Theme } from '../../shared/index.js';
import { disclosureList } from './disclosure.js';
import { form, formPage } from './form-page.js';
import { claimedName, hostOf, otherHosts, userCard } from './parts.js';
import type { Texts } from './texts/en.js';
import type { ConsentView } from './views.js';

/** The host is part of no text, so that no translation can leave it out. */
export function consentPage(theme: Theme<Texts>, view: ConsentView): Reply {
  const { texts } = theme;
  const title = texts['consent.title'];
  const otherAccount = markup`<a href="${view.otherAccountUrl}" class="small">${texts['consent.otherAccount']}</a>`;
  const answers = markup`<div class="answers">
<button name="answer" value="deny" class="quiet">${texts['consent.deny']}</button>
<button name="answer" value="allow">${texts['consent.allow']}</button>
</div>`;
  // The account opens in a window of its own, because a sign-in is waiting in this one.
  const main = markup`<main>
<h1><span class="ask">${title}</span> ${hostOf(view.site)}</h1>
${claimedName(texts, view.site)}${otherHosts(texts, view.site)}
${userCard(view.user, otherAccount)}
<h2>${texts['consent.gets']}</h2>
${disclosureList(texts, view.disclosure)}
${form(view.action, view.fields, answers)}
<p class="later small">${texts['consent.later']} <a href="${view.accountUrl}" target="_blank" rel="noopener">${texts['consent.account']}</a></p>
</main>`;
  return formPage(theme, { title, main });
}
