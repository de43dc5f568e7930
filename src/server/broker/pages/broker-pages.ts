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
import { claimedName, hostOf } from './parts.js';
import type { Texts } from './texts/en.js';
import type { AccountView, ConsentView, SiteView } from './views.js';

const ICONS = {
  ...NOTICE_ICONS,
  unavailable: 'clock',
  refusedForm: 'problem',
  signedOutHereOnly: 'problem',
  notSignedOut: 'problem',
  accountUnavailable: 'clock',
} satisfies Record<string, Icon>;

export interface BrokerPages extends Pages {
  /** `fix` is for the operator, and goes to the browser's console. */
  notice: (status: number, name: keyof typeof ICONS, fix?: string) => Reply;
  /** Its form posts `params` back to the page's own path. `site` is who asks for it. */
  confirmSignOut: (params: URLSearchParams, site?: SiteView) => Reply;
  consent: (view: ConsentView) => Reply;
  account: (view: AccountView) => Reply;
  accountSignedOut: (signInUrl: string) => Reply;
}

function confirmSignOutPage(theme: Theme<Texts>, params: URLSearchParams, site?: SiteView): Reply {
  const { texts } = theme;
  const asker =
    site &&
    markup`<div class="asker"><p class="small">${texts['confirmSignOut.askedBy']}</p>${hostOf(site)}${claimedName(texts, site)}</div>`;
  const button = markup`<button>${texts['confirmSignOut.confirm']}</button>`;
  const controls = [asker, form(`?${params.toString()}`, {}, button)];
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
    confirmSignOut: (params, site) => confirmSignOutPage(theme, params, site),
    consent: (view) => consentPage(theme, view),
    account: (view) => accountPage(theme, view),
    accountSignedOut(signInUrl) {
      const link = markup`<a href="${signInUrl}" class="button">${texts['accountSignedOut.signIn']}</a>`;
      return pageReply(theme, message(texts, 'accountSignedOut', 'person', link));
    },
  };
}
