import type { Fields } from '../../../protocol/index.js';
import {
  confirmationPage,
  PLAIN_PAGES,
  type Call,
  type Pages,
  type PagesFor,
  type Reply,
} from '../../shared/index.js';

export interface BrokerPages extends Pages {
  /** Its form posts `params` back to the page's own path. */
  confirmSignOut: (params: URLSearchParams) => Reply;
}

/** The operator's brand and texts, checked. */
export interface Look {
  pagesFor: PagesFor<BrokerPages>;
  /** What `embed.js` needs for the language that its URL asks for. */
  embedLanguage: (call: Call) => Fields;
}

export const readLook: (config: object) => Look = () => ({
  pagesFor: () => ({ ...PLAIN_PAGES, confirmSignOut: confirmationPage }),
  embedLanguage: () => ({}),
});
