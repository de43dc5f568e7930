import { STANDARD_SCOPES } from '../../../protocol/index.js';
import { PLACEHOLDER, refuseOption } from '../../shared/index.js';
import type { LookOptions } from '../config/look.js';
import { scopesIn } from '../support/text.js';
import { apiTextName } from './disclosure.js';
import { spellTag, withParents } from './language-tags.js';
import { de } from './texts/de.js';
import { en, type Texts, type Translation } from './texts/en.js';
import { es } from './texts/es.js';
import { fr } from './texts/fr.js';
import { ja } from './texts/ja.js';
import { pt } from './texts/pt.js';

type OwnTexts = Record<string, string>;

/** The options, with as much of the config as says which scopes and APIs there are. */
export interface LookConfig extends LookOptions {
  provider?: { scope: string };
  apis?: Record<string, { scopes: string[] }>;
  clients?: Record<string, { scopes: string[]; resources: string[] }>;
}

const SHIPPED = new Map<string, Translation>(Object.entries({ en, de, fr, es, pt, ja }));
const ENGLISH = new Map<string, string>(Object.entries(en));

function placeholdersIn(text: string): string {
  return [...new Set(text.match(PLACEHOLDER))].sort().join(' and ');
}

/** Every name but those for claims, which can come from a lookup or from `addClaims`. */
function namesFor({ provider, apis = {}, clients = {} }: LookConfig): Set<string> {
  const listed = [...Object.values(apis), ...Object.values(clients)].flatMap(
    ({ scopes }) => scopes,
  );
  const scopes = [...STANDARD_SCOPES, provider?.scope ?? '', ...listed].flatMap(scopesIn);
  const resources = Object.values(clients).flatMap((client) => client.resources);
  return new Set([
    ...ENGLISH.keys(),
    ...scopes.map((scope) => `scope.${scope}`),
    ...[...Object.keys(apis), ...resources].map(apiTextName),
  ]);
}

/** The names that a misspelt one may have meant. */
function namesNear(name: string, known: Set<string>): string {
  const groupOf = (one: string): string => one.replace(/\..*/s, '');
  const names = [...known];
  const near = names.filter((one) => groupOf(one).toLowerCase() === groupOf(name).toLowerCase());
  const groups = [...new Set(names.map(groupOf))];
  return near.length
    ? `one of: ${near.join(', ')}`
    : `one that begins with one of these and a dot: ${groups.join(', ')}`;
}

function readText(
  known: Set<string>,
  language: string,
  given: string,
  text: string,
): [string, string] {
  const name = given.trim().replace(/^api\.(.+)/, (_, id: string) => apiTextName(id));
  const field = `texts.${language}["${given}"]`;
  if (!known.has(name) && !/^claim\.\S/.test(name)) {
    const hint = /^(scope|api)\./.test(name)
      ? ' A scope or an API can have a text only if the config lists it, for example in apis.'
      : '';
    throw new TypeError(
      `${field} is not the name of a text. Use ${namesNear(name, known)}.${hint}`,
    );
  }
  const placeholders = placeholdersIn(ENGLISH.get(name) ?? '');
  if (placeholdersIn(text) !== placeholders || /[{}]/.test(text.replace(PLACEHOLDER, '')))
    refuseOption(
      field,
      `a text with ${placeholders ? `${placeholders}, and no other` : 'no'} braces`,
    );
  return [name, text];
}

function readOwnTexts(config: LookConfig): Map<string, OwnTexts> {
  const known = namesFor(config);
  const own = new Map<string, OwnTexts>();
  for (const [language, texts] of Object.entries(config.texts ?? {})) {
    const tag =
      spellTag(language) ??
      refuseOption(`texts.${language}`, 'named by a language tag such as "de" or "pt-BR"');
    if (own.has(tag)) refuseOption(`texts.${language}`, `the only entry for ${tag}`);
    const entries = Object.entries(texts).map(([name, text]) =>
      readText(known, language, name, text),
    );
    own.set(tag, Object.fromEntries(entries));
  }
  return own;
}

/** All the texts of each language, by its tag. What one lacks comes from its parent, and at last from English. */
export function readLanguages(config: LookConfig): Map<string, Texts> {
  const own = readOwnTexts(config);
  const textsOf = (tag: string): Texts =>
    ['en', ...withParents(tag).reverse()].reduce<Texts>(
      (texts, one) => ({ ...texts, ...SHIPPED.get(one), ...own.get(one) }),
      en,
    );
  return new Map([...SHIPPED.keys(), ...own.keys()].map((tag) => [tag, textsOf(tag)]));
}
