import {
  fill,
  markup,
  message,
  NOTICE_ICONS,
  pageReply,
  signInPages,
  tellingOperator,
  type Icon,
  type Markup,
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
  stillAtProvider: 'problem',
  stillOnSites: 'problem',
  home: 'person',
  notFound: 'problem',
  notSignedOut: 'problem',
  accountUnavailable: 'clock',
} satisfies Record<string, Icon>;

export type NoticeName = keyof typeof ICONS;

/** Where a notice lets the user go on to. A `site` must be a listed URL. */
export type WayOn = { account: string } | { site: string };

export interface BrokerPages extends Pages {
  /** `fix` is for the operator, and goes to the browser's console. */
  notice: (status: number, name: NoticeName, fix?: string) => Reply;
  noticeWithWayOn: (status: number, name: NoticeName, wayOn: WayOn) => Reply;
  /** Its form posts `params` back to the page's own path. It names no site, since any site can link here in another's name. */
  confirmSignOut: (params: URLSearchParams, cancelUrl: string) => Reply;
  consent: (view: ConsentView) => Reply;
  /** Its form posts as the consent page's does, with `continue` or `deny`. */
  askToContinue: (view: SiteQuestionView) => Reply;
  /** Its form posts as the consent page's does, with `deny`. */
  notSignedIn: (view: SiteQuestionView) => Reply;
  account: (view: AccountView) => Reply;
  accountSignedOut: (signInUrl: string) => Reply;
  /** Goes on to a URL of the broker's by itself. Unlike a redirect, that counts as a visit from the same site. */
  goOn: (url: string) => Reply;
}

/** Only the browser's history knows the very page that the user came from. */
const CANCEL_GOES_BACK = `
document.querySelector('.cancel').onclick = (event) => {
  if (history.length < 2) return;
  event.preventDefault();
  history.back();
};`;

function confirmSignOutPage(
  theme: Theme<Texts>,
  params: URLSearchParams,
  cancelUrl: string,
): Reply {
  const { texts } = theme;
  const button = markup`<button>${texts['confirmSignOut.confirm']}</button>`;
  const controls = [
    form(`?${params.toString()}`, {}, button),
    markup`<a href="${cancelUrl}" class="button quiet cancel">${texts['confirmSignOut.cancel']}</a>`,
  ];
  return formPage(theme, {
    ...message(texts, 'confirmSignOut', 'leave', controls),
    script: CANCEL_GOES_BACK,
  });
}

function linkTo(texts: Texts, wayOn: WayOn): Markup {
  const [url, label] =
    'site' in wayOn
      ? [wayOn.site, fill(texts['over.back'], { host: new URL(wayOn.site).host })]
      : [wayOn.account, texts['consent.account']];
  return markup`<a href="${url}" class="button">${label}</a>`;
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
    noticeWithWayOn: (status, name, wayOn) =>
      pageReply(theme, { status, ...message(texts, name, ICONS[name], linkTo(texts, wayOn)) }),
    confirmSignOut: (params, cancelUrl) => confirmSignOutPage(theme, params, cancelUrl),
    consent: (view) => consentPage(theme, view),
    askToContinue: (view) => continuePage(theme, view),
    notSignedIn: (view) => notSignedInPage(theme, view),
    account: (view) => accountPage(theme, view),
    goOn(url) {
      const link = markup`<a href="${url}" class="button">${texts['continue.confirm']}</a>`;
      const script = '\nlocation.replace(data.url);';
      return pageReply(theme, {
        ...message(texts, 'working', 'busy', link),
        script,
        data: { url },
      });
    },
    accountSignedOut(signInUrl) {
      const link = markup`<a href="${signInUrl}" class="button">${texts['accountSignedOut.signIn']}</a>`;
      return pageReply(theme, message(texts, 'accountSignedOut', 'person', link));
    },
  };
}
