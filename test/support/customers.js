import { A, API, B, BROKER, OWN_SITE, setUpBroker } from './broker.js';
import { formIn } from './forms.js';
import { postedBy, signInQuery, VERIFIER } from './handoff.js';
import { membersOf } from './http.js';

export const SIGN_IN = `${BROKER}/connect/authorize/silent-token`;
export const ACCOUNT = `${BROKER}/account`;
const NO_PAGE = { opener: () => ({ postMessage() {} }) };

/** A broker whose database has the customers `widget` on site A and `shop` on site B, and that lists `own`. */
export function setUpCustomers({ clientLookup, ...changes } = {}) {
  const customers = new Map([
    [
      'widget',
      {
        name: 'Site A',
        origins: [A],
        returnUrls: [`${A}/bye`],
        scopes: ['profile', 'comments:read'],
        resources: [API],
      },
    ],
    ['shop', { origins: [B] }],
  ]);
  const lookups = [];
  const world = setUpBroker({
    apis: { [API]: { scopes: ['comments:read', 'comments:write'], claims: ['groups'] } },
    clients: { own: { origins: [OWN_SITE] } },
    clientLookup: { find: (id) => (lookups.push(id), world.find(id)), ...clientLookup },
    ...changes,
  });
  return Object.assign(world, { customers, lookups, find: (id) => customers.get(id) });
}

/** Signs in by the SDK, and gives the consent page this answer. */
export function signInWith(answer, browser, site = A, options = {}, signInOptions = undefined) {
  browser.answer = answer;
  return browser
    .load(site, options)
    .signIn(signInOptions)
    .finally(() => (browser.answer = undefined));
}

/** A sign-in as far as it goes without an answer. Gives the page that it ends at. */
export const beginSignIn = (
  browser,
  site = A,
  extra = {},
  clientId = 'widget',
  how = { from: site },
) => browser.navigate(`${SIGN_IN}?${signInQuery(clientId, site, extra)}`, { ...NO_PAGE, ...how });

/** Posts a page's form. Gives the page that follows. */
export function submit(browser, { html }, fields, headers) {
  const [url, init] = formIn(html, fields);
  return browser.navigate(url, {
    init: { ...init, headers: { ...init.headers, ...headers } },
    from: BROKER,
    ...NO_PAGE,
  });
}

/** Redeems the ticket on a sign-in's last page. Gives `'ok'`, or the error. */
export async function redeem(browser, { html }, site = A, clientId = 'widget') {
  const body = new URLSearchParams({
    client_id: clientId,
    ticket: postedBy(html).ticket,
    code_verifier: VERIFIER,
  });
  const response = await browser
    .open(site)
    .fetch(SIGN_IN, { method: 'POST', credentials: 'include', body });
  return membersOf(await response.text()).error ?? 'ok';
}

export const removeOnAccountPage = async (browser, fields) =>
  submit(browser, await browser.navigate(ACCOUNT), fields);

/** Whom a call gave a token for, or the server's error. */
export const whoOrWhy = (call) =>
  call.then(
    ({ claims }) => claims.sub,
    ({ oauthError, code }) => oauthError ?? code,
  );

/** A store that several brokers can share. Nothing in it expires. */
export function mapStore(onWrite = () => {}) {
  const values = new Map();
  return {
    values,
    get: (key) => values.get(key),
    swap: (key, expected, next) => (
      onWrite(key),
      values.get(key) === expected && !!values.set(key, next)
    ),
  };
}
