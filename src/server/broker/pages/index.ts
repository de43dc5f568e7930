import type { Fields } from '../../../protocol/index.js';
import type { Call, PagesFor } from '../../shared/index.js';
import { brokerPages, type BrokerPages } from './broker-pages.js';
import { en } from './texts/en.js';

export type { BrokerPages };
export type * from './views.js';

/** The operator's brand and texts, checked. */
export interface Look {
  pagesFor: PagesFor<BrokerPages>;
  /** What `embed.js` needs for the language that its URL asks for. */
  embedLanguage: (call: Call) => Fields;
}

export const readLook: (config: object) => Look = () => ({
  pagesFor: () => brokerPages({ lang: 'en', dir: 'ltr', texts: en }),
  embedLanguage: () => ({}),
});
