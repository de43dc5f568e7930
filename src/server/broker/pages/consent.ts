import { markup, type Markup, type Reply, type Theme } from '../../shared/index.js';
import { disclosureList } from './disclosure.js';
import { form, formPage } from './form-page.js';
import { claimedName, hostOf, otherHosts, userCard } from './parts.js';
import type { Texts } from './texts/en.js';
import type { ConsentView, SiteQuestionView } from './views.js';

function cancelOr(texts: Texts, answer: string, label: string): Markup {
  return markup`<div class="answers">
<button name="answer" value="deny" class="quiet">${texts['consent.deny']}</button>
<button name="answer" value="${answer}">${label}</button>
</div>`;
}

/** Asks whether the user has begun this sign-in. It is the same page for everybody. */
export function continuePage(theme: Theme<Texts>, view: SiteQuestionView): Reply {
  const { texts } = theme;
  const title = texts['continue.title'];
  const main = markup`<main>
<h1><span class="ask">${title}</span> ${hostOf(view.site)}</h1>
<p class="why">${texts['continue.detail']}</p>
${form(view.action, view.fields, cancelOr(texts, 'continue', texts['continue.confirm']))}
</main>`;
  return formPage(theme, { title, main });
}

/** The host is part of no text, so that no translation can leave it out. */
export function consentPage(theme: Theme<Texts>, view: ConsentView): Reply {
  const { texts } = theme;
  const title = texts['consent.title'];
  const otherAccount = markup`<a href="${view.otherAccountUrl}" class="small">${texts['consent.otherAccount']}</a>`;
  const answers = cancelOr(texts, 'allow', texts['consent.allow']);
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
