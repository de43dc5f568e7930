import {
  claimsOfScopes,
  STANDARD_SCOPES,
  parseUrl,
  withoutFinalSlash,
} from '../../../protocol/index.js';
import { fill, icon, markup, type Content, type Markup } from '../../shared/index.js';
import { oneLine } from '../support/text.js';
import type { Texts } from './texts/en.js';
import type { Disclosure } from './views.js';

/** The name of an API's text, however its URL is spelt. */
export function apiTextName(id: string): `api.${string}` {
  return `api.${withoutFinalSlash(parseUrl(id)?.href ?? id.trim())}`;
}

function byName(sentence: string, name: string): Content {
  return fill(sentence, { name: markup`<code dir="ltr" translate="no">${oneLine(name)}</code>` });
}

function aboutApi(texts: Texts, { id, scopes }: Disclosure['apis'][number]): Content {
  const rights = scopes.map(
    (scope) => markup`<li>${texts[`scope.${scope}`] ?? byName(texts['gets.apiScope'], scope)}</li>`,
  );
  return [
    texts[apiTextName(id)] ?? byName(texts['gets.api'], id),
    rights.length > 0 && markup`<ul>${rights}</ul>`,
  ];
}

/** All that a site's tokens hold, in plain words. */
export function disclosureList(texts: Texts, disclosure: Disclosure): Markup {
  // A refresh token stays with the broker, so `offline_access` gives a site nothing.
  const scopes = [...new Set(['openid', ...disclosure.scopes])].filter(
    (scope) => scope !== 'offline_access',
  );
  const said = claimsOfScopes(scopes.filter((scope) => STANDARD_SCOPES.includes(scope)));
  const claims = [...new Set(disclosure.claims)].filter((claim) => !said.includes(claim));
  const items = [
    texts['gets.id'],
    // Any other scope gives the claim of its own name.
    ...scopes.map(
      (scope) =>
        texts[`scope.${scope}`] ?? texts[`claim.${scope}`] ?? byName(texts['gets.scope'], scope),
    ),
    ...claims.map((claim) => texts[`claim.${claim}`] ?? byName(texts['gets.claim'], claim)),
    ...disclosure.apis.map((api) => aboutApi(texts, api)),
  ];
  const lines = [...new Set(items)].map(
    (item) => markup`<li>${icon('check')}<div>${item}</div></li>`,
  );
  return markup`<ul class="gets">${lines}</ul>`;
}
