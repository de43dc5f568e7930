import { PLACEHOLDER, refuseOption } from '../../shared/index.js';
import { apiTextName } from './disclosure.js';
import { spellTag, withParents } from './language-tags.js';
import type { LookOptions } from './options.js';
import { de } from './texts/de.js';
import { en, type Texts, type Translation } from './texts/en.js';
import { es } from './texts/es.js';
import { fr } from './texts/fr.js';
import { ja } from './texts/ja.js';
import { pt } from './texts/pt.js';

type OwnTexts = Record<string, string>;

const SHIPPED = new Map<string, Translation>(Object.entries({ en, de, fr, es, pt, ja }));
const ENGLISH = new Map<string, string>(Object.entries(en));

function placeholdersIn(text: string): string {
  return [...new Set(text.match(PLACEHOLDER))].sort().join(' and ');
}

/** The names that a misspelt one may have meant. */
function namesNear(name: string): string {
  const groupOf = (one: string): string => one.replace(/\..*/s, '');
  const names = [...ENGLISH.keys()];
  const near = names.filter((one) => groupOf(one).toLowerCase() === groupOf(name).toLowerCase());
  const groups = [...new Set([...names.map(groupOf), 'api'])];
  return near.length
    ? `one of: ${near.join(', ')}`
    : `one that begins with one of these and a dot: ${groups.join(', ')}`;
}

function readText(language: string, given: string, text: string): [string, string] {
  const name = given.trim();
  const field = `texts.${language}["${name}"]`;
  if (!ENGLISH.has(name) && !/^(scope|claim|api)\.\S/.test(name))
    throw new TypeError(`${field} is not the name of a text. Use ${namesNear(name)}.`);
  const placeholders = placeholdersIn(ENGLISH.get(name) ?? '');
  if (placeholdersIn(text) !== placeholders || /[{}]/.test(text.replace(PLACEHOLDER, '')))
    refuseOption(
      field,
      `a text with ${placeholders ? `${placeholders}, and no other` : 'no'} braces`,
    );
  return [name.startsWith('api.') ? apiTextName(name.slice('api.'.length)) : name, text];
}

function readOwnTexts(given: LookOptions['texts'] = {}): Map<string, OwnTexts> {
  const own = new Map<string, OwnTexts>();
  for (const [language, texts] of Object.entries(given)) {
    const tag =
      spellTag(language) ??
      refuseOption(`texts.${language}`, 'named by a language tag such as "de" or "pt-BR"');
    if (own.has(tag)) refuseOption(`texts.${language}`, `the only entry for ${tag}`);
    const entries = Object.entries(texts).map(([name, text]) => readText(language, name, text));
    own.set(tag, Object.fromEntries(entries));
  }
  return own;
}

/** All the texts of each language, by its tag. What one lacks comes from its parent, and at last from English. */
export function readLanguages(given: LookOptions['texts']): Map<string, Texts> {
  const own = readOwnTexts(given);
  const textsOf = (tag: string): Texts =>
    ['en', ...withParents(tag).reverse()].reduce<Texts>(
      (texts, one) => ({ ...texts, ...SHIPPED.get(one), ...own.get(one) }),
      en,
    );
  return new Map([...SHIPPED.keys(), ...own.keys()].map((tag) => [tag, textsOf(tag)]));
}
