import { isProtocolParam } from '../../../protocol/index.js';
import { refuseOption, type Log } from '../../shared/index.js';
import { quote } from '../support/text.js';

// Which of a page's parameters reach the provider's login. By default only these do, because any other
// could change what the grant is for, and all of a browser's sites share that grant.
const ALWAYS_PASSED = ['max_age', 'acr_values', 'login_hint', 'ui_locales'];
/** The broker reads these itself, and decides what the provider gets. */
const OF_THE_BROKER = /^(resource|audience|id_token_hint)$/i;
/** Any page can make names up. */
const MAX_NAMES_TOLD = 50;

interface LoginParams {
  params: Record<string, string>;
  passParams: string[];
}

function isBrokers(name: string): boolean {
  return isProtocolParam(name) || OF_THE_BROKER.test(name);
}

export function checkLoginParams({ params, passParams }: LoginParams): void {
  const reserved = Object.keys(params).find((name) => name !== 'prompt' && isProtocolParam(name));
  if (reserved === 'response_mode')
    refuseOption(
      'provider.params',
      'without response_mode. A provider that needs form_post, such as Apple, is not supported',
    );
  if (reserved) refuseOption('provider.params', `without ${reserved}, which the broker sets`);
  const forbidden = passParams.find(isBrokers);
  if (forbidden) refuseOption('provider.passParams', `without ${forbidden}, which the broker sets`);
  if (passParams.some((name) => !/^[^\s,&=]+$/.test(name)))
    refuseOption('provider.passParams', 'one name for each item, such as ["connection"]');
}

/** Copies a page's parameters into a login's. Only one in `passParams` replaces the operator's own value. */
export function passOnParams(
  { passParams }: LoginParams,
  fromPage: URLSearchParams,
  login: URLSearchParams,
): void {
  for (const [name, value] of fromPage) {
    if (passParams.includes(name) || (ALWAYS_PASSED.includes(name) && !login.has(name)))
      login.set(name, value);
  }
}

/** Logs each parameter of a sign-in that does not reach the provider, the first time that it comes. */
export function createDroppedParamsNotice(
  { passParams }: LoginParams,
  log: Log,
): (fromPage: URLSearchParams) => void {
  const told = new Set<string>();
  return (fromPage) => {
    for (const name of fromPage.keys()) {
      if (isBrokers(name) || ALWAYS_PASSED.includes(name) || passParams.includes(name)) continue;
      const shown = quote([name.slice(0, 40)]);
      if (told.has(shown) || told.size >= MAX_NAMES_TOLD) continue;
      told.add(shown);
      log(
        `A page's sign-in has the parameter "${shown}", which is not sent on to the login. To send it to a provider, list it in provider.passParams.`,
      );
    }
  };
}
