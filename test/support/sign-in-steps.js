import { BROKER } from './broker.js';
import { postedBy, signInQuery, VERIFIER } from './handoff.js';
import { membersOf } from './http.js';

const SIGN_IN = `${BROKER}/connect/authorize/silent-token`;

/** A sign-in whose steps a test takes one by one, so that they can overlap with another's. */
export function stepwise({ serve }, browser, site, extra) {
  /** Sends a navigation. Its reply's cookies are stored only when `read` is called. */
  async function send(url, init) {
    const headers = { cookie: browser.jar.header(url) };
    const response = await serve(new Request(url, { ...init, headers }));
    const read = () => (browser.jar.store(response.headers.getSetCookie(), url), response);
    return { read };
  }
  const follow = async (url, init) =>
    new URL((await send(url, init)).read().headers.get('location'), url).href;

  const steps = {
    async begin() {
      steps.loginUrl = await follow(`${SIGN_IN}?${signInQuery('widget', site, extra)}`);
    },
    /** At the provider, up to the callback's URL. */
    async logIn(person = browser.person) {
      let url = await follow(steps.loginUrl);
      if (url.includes('/login?'))
        url = await follow(await follow(url, { method: 'POST', body: `login=${person}` }));
      return (steps.callbackUrl = url);
    },
    /** The broker answers the callback. Gives the function by which the browser reads that reply. */
    async sendCallback(url = steps.callbackUrl) {
      const { read } = await send(url);
      return async () => (steps.result = postedBy(await read().text()));
    },
    callback: async (url) => (await steps.sendCallback(url))(),
    /** Gives `'ok'`, or the error at which the sign-in ended. */
    async redeem({ ticket, error } = steps.result) {
      if (error) return error;
      const body = new URLSearchParams({ client_id: 'widget', ticket, code_verifier: VERIFIER });
      const init = { method: 'POST', credentials: 'include', body };
      return membersOf(await (await browser.open(site).fetch(SIGN_IN, init)).text()).error ?? 'ok';
    },
  };
  return steps;
}

/** Takes each named step of all these sign-ins at once. Gives the results of the last. */
export async function together(signIns, names = ['begin', 'logIn', 'callback', 'redeem']) {
  let results;
  for (const name of names) results = await Promise.all(signIns.map((one) => one[name]()));
  return results;
}
