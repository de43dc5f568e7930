import Negotiator from 'negotiator';
import type { Call } from '../../shared/index.js';

/** Bounds the work that a stranger's list can cause. */
const MAX_LIST_LENGTH = 200;
const RIGHT_TO_LEFT_SCRIPTS = /^(Adlm|Arab|Hebr|Mand|Nkoo|Rohg|Samr|Syrc|Thaa)$/;

/** A BCP 47 tag in its usual spelling: `pt_br` gives `pt-BR`. */
export function spellTag(given: string): string | undefined {
  try {
    const { baseName } = new Intl.Locale(given.trim().replaceAll('_', '-'));
    // The grammar also allows a word such as "german", which names no language.
    return /^[a-z]{2,3}(-|$)/.test(baseName) ? baseName : undefined;
  } catch {
    return;
  }
}

function scriptOf(tag: string): string {
  return new Intl.Locale(tag).maximize().script ?? '';
}

export function directionOf(tag: string): 'ltr' | 'rtl' {
  return RIGHT_TO_LEFT_SCRIPTS.test(scriptOf(tag)) ? 'rtl' : 'ltr';
}

/** `zh-Hant-TW`, `zh-Hant`, `zh` (RFC 4647 3.4) */
export function withParents(tag: string): string[] {
  return tag.split('-').map((_, index, parts) => parts.slice(0, parts.length - index).join('-'));
}

/** The tags of a `ui_locales`, best first (OpenID Connect Core 3.1.2.1). */
export function tagsIn(list?: string | null): string[] {
  return list?.slice(0, MAX_LIST_LENGTH).match(/[^\s,]+/g) ?? [];
}

export function acceptedTags({ headers }: Call): string[] {
  const accepted = headers.get('accept-language')?.slice(0, MAX_LIST_LENGTH) ?? '';
  return new Negotiator({ headers: { 'accept-language': accepted } }).languages();
}

/** The first wish that can be met: by its own tag, a parent, or another region with the same script. */
export function chooseTag(wishes: string[], offered: string[]): string | undefined {
  for (const wish of wishes) {
    const tag = spellTag(wish);
    if (!tag) continue;
    const line = withParents(tag);
    const related = offered.filter((one) => withParents(one).at(-1) === line.at(-1));
    const sameScript = related.filter((one) => scriptOf(one) === scriptOf(tag));
    const found =
      line.find((one) => sameScript.includes(one)) ??
      sameScript[0] ??
      line.find((one) => related.includes(one));
    if (found) return found;
  }
}
