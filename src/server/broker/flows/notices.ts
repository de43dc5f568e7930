import { routeOf } from '../../../protocol/index.js';
import { notFound, type Call, type Reply } from '../../shared/index.js';
import { accountUrl } from '../config/urls.js';
import type { NoticeName } from '../pages/broker-pages.js';
import type { Context } from './context.js';

/** A notice that leads on to the account page, in the language that the request asks for. */
export function noticeWithAccount(
  { settings, look }: Pick<Context, 'settings' | 'look'>,
  call: Call,
  status: number,
  name: NoticeName,
): Reply {
  const uiLocales = new URLSearchParams(call.query).get('ui_locales');
  return look
    .pagesFor(call, uiLocales)
    .noticeWithWayOn(status, name, { account: accountUrl(settings, uiLocales) });
}

/** Answers a path that has no route: with a page for a person, and with JSON for a program. */
export function answerUnknownPath(
  context: Pick<Context, 'settings' | 'look'>,
  call: Call,
): Promise<Reply> {
  const { method, headers, path } = call;
  const wantsPage =
    headers.get('sec-fetch-dest') === 'document' || headers.get('accept')?.includes('text/html');
  if (method !== 'GET' || !wantsPage) return notFound();
  const isHome = ['', new URL(context.settings.issuer).pathname]
    .map(routeOf)
    .includes(routeOf(path));
  return Promise.resolve(
    isHome
      ? noticeWithAccount(context, call, 200, 'home')
      : noticeWithAccount(context, call, 404, 'notFound'),
  );
}
