import {
  ORIGIN_PARAM,
  parseUrl,
  randomValue,
  readPageData,
  signInPathOf,
} from '../../protocol/index.js';
import { probe, refusalIn, type Report, type Target } from './probe.js';

/** Begins a sign-in, for which the broker tries its provider, and checks the way back. */
export async function checkBrokerLogin(
  target: Target,
  endpoint: URL,
  report: Report,
): Promise<void> {
  const { clientId, origin } = target;
  const url = endpoint.origin + signInPathOf(endpoint.pathname);
  const query = new URLSearchParams({
    client_id: clientId,
    response_type: 'id_token',
    state: randomValue(),
    code_challenge: randomValue(),
    [ORIGIN_PARAM]: origin,
  });
  const begun = await probe(target, `${url}?${query.toString()}`, { redirect: 'manual' });
  // The registration check has said so.
  if (begun.status === 403) return;
  const login = parseUrl(begun.headers.get('location'));
  if (login) {
    report('pass', 'login', `the broker sends users to ${login.origin}${login.pathname}`);
  } else {
    const result = new URLSearchParams(readPageData(begun.text).get('result') ?? '');
    const finding =
      result.get('error_description') ?? (refusalIn(begun) || `the broker ${begun.summary}`);
    report(
      'fail',
      'login',
      finding,
      'On the server, run: silent-token broker --config FILE --check',
    );
  }

  const body = new URLSearchParams({ client_id: clientId, action: 'landing' });
  const { status, fields } = await probe(target, url, { method: 'POST', body });
  // An outage says nothing about the return page, and the checks above have shown it.
  if (status >= 500 && !login) return;
  const returnPage = fields?.landing;
  if (typeof returnPage === 'string' && returnPage)
    return report('pass', 'landing', `the return page is ${returnPage}`);
  report(
    'warn',
    'landing',
    'the site has no return page, so a blocked popup, or one that a login page cuts off, cannot sign in',
    `Add a page of ${origin} that loads the script to the returnUrls of ${clientId}.`,
  );
}
