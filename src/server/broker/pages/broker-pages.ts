import {
  markup,
  message,
  NOTICE_ICONS,
  pageReply,
  signInPages,
  tellingOperator,
  type Icon,
  type Pages,
  type Reply,
  type Theme,
} from '../../shared/index.js';
import { accountPage } from './account.js';
import { consentPage } from './consent.js';
import { form, formPage } from './form-page.js';
import type { Texts } from './texts/en.js';
import type { AccountView, ConsentView } from './views.js';

const ICONS = {
  ...NOTICE_ICONS,
  refusedForm: 'problem',
  signedOutHereOnly: 'problem',
  notSignedOut: 'problem',
  accountUnavailable: 'clock',
} satisfies Record<string, Icon>;

export interface BrokerPages extends Pages {
  /** `fix` is for the operator, and goes to the browser's console. */
  notice: (status: number, name: keyof typeof ICONS, fix?: string) => Reply;
  /** Its form posts `params` back to the page's own path. It names no site, since any site can link here in another's name. */
  confirmSignOut: (params: URLSearchParams) => Reply;
  consent: (view: ConsentView) => Reply;
  account: (view: AccountView) => Reply;
  accountSignedOut: (signInUrl: string) => Reply;
}

function confirmSignOutPage(theme: Theme<Texts>, params: URLSearchParams): Reply {
  const { texts } = theme;
  const button = markup`<button>${texts['confirmSignOut.confirm']}</button>`;
  const controls = form(`?${params.toString()}`, {}, button);
  return formPage(theme, message(texts, 'confirmSignOut', 'leave', controls));
}

export function brokerPages(theme: Theme<Texts>): BrokerPages {
  const { texts } = theme;
  return {
    ...signInPages(theme),
    notice: (status, name, fix) =>
      pageReply(theme, {
        status,
        ...message(texts, name, ICONS[name]),
        ...tellingOperator(fix),
      }),
    confirmSignOut: (params) => confirmSignOutPage(theme, params),
    consent: (view) => consentPage(theme, view),
    account: (view) => accountPage(theme, view),
    accountSignedOut(signInUrl) {
      const link = markup`<a href="${signInUrl}" class="button">${texts['accountSignedOut.signIn']}</a>`;
      return pageReply(theme, message(texts, 'accountSignedOut', 'person', link));
    },
  };
}
