import type { Fields } from '../../../protocol/index.js';
import type { Call, PagesFor } from '../../shared/index.js';
import { readBrand } from './brand.js';
import { brokerPages, type BrokerPages } from './broker-pages.js';
import { acceptedTags, chooseTag, directionOf, tagsIn } from './language-tags.js';
import { readLanguages, type LookConfig } from './languages.js';
import { en, type Texts } from './texts/en.js';

/** The operator's brand and texts, checked. */
export interface Look {
  pagesFor: PagesFor<BrokerPages>;
  /** What `embed.js` needs for the language that its URL asks for. */
  embedLanguage: (call: Call) => Fields;
}

const BUTTON_PREFIX = 'button.';

/** The button has the English ones already. */
function buttonTexts(texts: Texts): Fields {
  const names = (Object.keys(en) as (keyof typeof en)[]).filter(
    (name) => name.startsWith(BUTTON_PREFIX) && texts[name] !== en[name],
  );
  return Object.fromEntries(names.map((name) => [name.slice(BUTTON_PREFIX.length), texts[name]]));
}

export function readLook(config: LookConfig): Look {
  const brand = readBrand(config.brand);
  const languages = readLanguages(config);
  const offered = [...languages.keys()];
  const textsOf = (tag = 'en'): Texts => languages.get(tag) ?? en;
  return {
    pagesFor(call, uiLocales) {
      const lang =
        chooseTag(tagsIn(uiLocales), offered) ?? chooseTag(acceptedTags(call), offered) ?? 'en';
      return brokerPages({ lang, dir: directionOf(lang), texts: textsOf(lang), brand });
    },
    embedLanguage(call) {
      // Not by Accept-Language: the button belongs to its page, and caches share the script.
      const tag = chooseTag(tagsIn(new URLSearchParams(call.query).get('lang')), offered);
      // Both members are always there, so that they replace those of an earlier load.
      return { language: { tag: tag ?? '', texts: buttonTexts(textsOf(tag)) } };
    },
  };
}
