import {
  fill,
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
import { consentPage, continuePage } from './consent.js';
import { form, formPage } from './form-page.js';
import type { Texts } from './texts/en.js';
import type { AccountView, ConsentView, SiteQuestionView } from './views.js';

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
  /** Its form posts as the consent page's does, with `continue` or `deny`. */
  askToContinue: (view: SiteQuestionView) => Reply;
  /** Its form posts as the consent page's does, with `deny`. */
  notSignedIn: (view: SiteQuestionView) => Reply;
  account: (view: AccountView) => Reply;
  accountSignedOut: (signInUrl: string) => Reply;
}

function confirmSignOutPage(theme: Theme<Texts>, params: URLSearchParams): Reply {
  const { texts } = theme;
  const button = markup`<button>${texts['confirmSignOut.confirm']}</button>`;
  const controls = form(`?${params.toString()}`, {}, button);
  return formPage(theme, message(texts, 'confirmSignOut', 'leave', controls));
}

function notSignedInPage(theme: Theme<Texts>, { site, action, fields }: SiteQuestionView): Reply {
  const { texts } = theme;
  const label = fill(texts['over.back'], { host: new URL(site.origin).host });
  const button = markup`<button name="answer" value="deny">${label}</button>`;
  return formPage(theme, message(texts, 'notSignedIn', 'problem', form(action, fields, button)));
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
    askToContinue: (view) => continuePage(theme, view),
    notSignedIn: (view) => notSignedInPage(theme, view),
    account: (view) => accountPage(theme, view),
    accountSignedOut(signInUrl) {
      const link = markup`<a href="${signInUrl}" class="button">${texts['accountSignedOut.signIn']}</a>`;
      return pageReply(theme, message(texts, 'accountSignedOut', 'person', link));
    },
  };
}
