// What a page and its popup send, request by request. The SDK would hide the broker's faults by
// cancelling and retrying, and an old or frozen page does neither.
import { createHash, randomUUID } from 'node:crypto';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { BROKER } from '../../support/broker.js';
import { siteOf } from '../../support/cookie-jar.js';
import { formIn } from '../../support/forms.js';
import { postedBy, signInQuery, VERIFIER } from '../../support/handoff.js';
import { membersOf } from '../../support/http.js';
import { APP } from './app.js';

const SIGN_IN = `${BROKER}/connect/authorize/silent-token`;
const { privateKey, publicKey } = await generateKeyPair('ES256');
const jwk = await exportJWK(publicKey);
const CODE = {
  response_type: 'code',
  code_challenge: 'c',
  code_challenge_method: 'S256',
  silent_token_redeem: '1',
};

const STRANGERS_POPUP = { 'sec-fetch-site': 'cross-site', referer: 'https://stranger.test/' };

const personOn = (html) => /(\w+)@corp\.example/.exec(html)[1];

/** A reply that never came. The step ends there. */
export class NoReply extends Error {}

/** One step's tab. `event` is filled in for the judge, and `untilNextRound` holds what is late. */
export function openTab({ network, browser, tick, untilNextRound }, event, step) {
  const { jar, handles } = browser;
  const { site, scope } = event;
  const clientId = network.clientIdOf(site);
  let requests = 0;
  let { server } = step;
  event.byKey = browser.policy === 'none' && siteOf(site) !== siteOf(BROKER);

  async function exchange(url, { top = url, ...init }, fault) {
    const headers = { ...init.headers, cookie: jar.header(url, top) };
    // The operator's own login says who is there only when the callback brings the app's cookie.
    const inApp = url.includes('/callback') && network.provider.sessionIn?.(headers.cookie);
    if (inApp) event.onLogin(inApp);
    await (fault === 'late request' ? untilNextRound() : network.travel('request'));
    const response = await network.send(server++, new Request(url, { ...init, headers }));
    await (fault === 'late reply' ? untilNextRound() : network.travel('reply'));
    if (!response || fault === 'lost reply') return undefined;
    jar.store(response.headers.getSetCookie(), url, top);
    return response;
  }

  /** Only a navigation is repeated: the user reloads, and the first reply is never read. */
  async function send(url, init = {}, secondUrl = () => url) {
    const fault = requests++ === step.fault?.request ? step.fault.kind : undefined;
    const repeats = !init.top && /repeated|second code/.test(fault);
    if (repeats) void exchange(url, init, 'lost reply');
    const response = await exchange(
      repeats && fault === 'second code' ? await secondUrl() : url,
      init,
      fault,
    );
    if (!response) throw new NoReply();
    return response;
  }

  async function fromPage(url, form, signed) {
    const handle = event.byKey && signed && handles.get(site);
    const req = createHash('sha256').update(`${handle} ${signed}`).digest('base64url');
    const proof =
      handle &&
      (await new SignJWT({ req, jti: randomUUID() })
        .setIssuedAt()
        .setProtectedHeader({ alg: 'ES256', typ: 'silent-token-proof+jwt', jwk })
        .sign(privateKey));
    const body =
      (form || handle) && new URLSearchParams({ ...form, ...(handle && { handle, proof }) });
    const init = { top: site, headers: { origin: site }, ...(body && { method: 'POST', body }) };
    return membersOf(await (await send(url, init)).text());
  }

  /** The provider's own pages are not under test, so a visit there is one step. */
  function visitProvider(start, { canLogIn = true } = {}) {
    return (browser.atProvider = browser.atProvider.then(async () => {
      for (let url = start, init; ;) {
        const response = await network.provider.handle(
          new Request(url, { ...init, headers: { cookie: jar.header(url) } }),
        );
        jar.store(response.headers.getSetCookie(), url);
        const next = response.headers.get('location');
        if (next ? !network.provider.isOwnUrl(next) : !(canLogIn && url.includes('/login')))
          return next;
        // A login in the app ends the app's session that was there before.
        if (!next && url.startsWith(APP)) event.hasReplacedLogin = true;
        [url, init] = next ? [next] : [url, { method: 'POST', body: `login=${step.person}` }];
      }
    }));
  }

  async function logIn(loginUrl) {
    await network.travel('login');
    const callbackUrl = await visitProvider(loginUrl);
    const grant = network.provider.grantOfCode(new URL(callbackUrl).searchParams.get('code'));
    browser.grants.push(grant);
    if (grant) event.onLogin(grant);
    return callbackUrl;
  }

  const signInUrl = (extra) => {
    const type = network.grants === 'separate' && step.code && { response_type: 'code' };
    return `${SIGN_IN}?${signInQuery(clientId, site, { scope, ...type, ...extra })}`;
  };

  /** Goes through every login, and every question whether to continue. Gives the page at which that ends. */
  async function followToPage(first) {
    let response = await send(first);
    event.begunAt = tick();
    for (;;) {
      const next = response.headers.get('location');
      if (next) {
        response = await send(await logIn(next), {}, () => logIn(next));
        continue;
      }
      const html = await response.text();
      if (!html.includes('value="continue"')) return html;
      const again = (await send(...formIn(html, { answer: 'continue' }))).headers.get('location');
      if (!again) return '';
      response = await send(again);
      event.begunAt = tick();
    }
  }

  async function getTicket() {
    let html = await followToPage(signInUrl(step.changesAccount && { prompt: 'login' }));
    event.calledBackAt = tick();
    if (html.includes('value="allow"')) {
      event[step.answer === 'allow' ? 'allowedBy' : 'deniedBy'] = personOn(html);
      html = await (await send(...formIn(html, { answer: step.answer }))).text();
    }
    // A failed sign-in tells a customer nothing until the user clicks the way back.
    if (html.includes('value="deny"') && !html.includes('value="allow"'))
      html = await (await send(...formIn(html, { answer: 'deny' }))).text();
    return postedBy(html)?.ticket;
  }

  async function redeem(ticket) {
    event.redeemedAt = tick();
    const form = { client_id: clientId, ticket, code_verifier: VERIFIER };
    const { error, handle } = await fromPage(SIGN_IN, form);
    if (handle) handles.set(site, handle);
    return !error;
  }

  return {
    getTicket,
    redeem,

    async ask() {
      const query = new URLSearchParams({
        client_id: clientId,
        response_type: 'id_token',
        scope,
        ...(step.code && CODE),
      });
      const {
        token,
        id_token: idToken = token,
        error,
      } = await fromPage(`${BROKER}/connect/authorize?${query}`, undefined, `${query}`);
      return { error, person: idToken && decodeJwt(idToken).sub };
    },

    /** Up to the ticket's redemption. Gives whether that was granted. */
    async signIn() {
      const ticket = await getTicket();
      return !!ticket && redeem(ticket);
    },

    /** A stranger's popup, in which nobody clicks or types. Gives whether it ends by closing itself. */
    async beginAsStranger() {
      let url = signInUrl({
        state: 'stranger'.repeat(4),
        ...(step.wantsNewLogins && { max_age: '0' }),
      });
      for (let isFirstLogin = true; ; isFirstLogin = false) {
        const response = await send(url, { headers: STRANGERS_POPUP });
        const next = response.headers.get('location');
        if (!next) return (await response.text()).includes('postMessage');
        // A provider that has a session may answer at once, whatever it is asked.
        url = await visitProvider(`${next}&done=1`, { canLogIn: false });
        if (!url) return false;
        browser.grants.push(network.provider.grantOfCode(new URL(url).searchParams.get('code')));
        if (isFirstLogin) event.logins++;
      }
    },

    signOutSite: async () =>
      !(await fromPage(SIGN_IN, { client_id: clientId, action: 'sign-out' }, 'sign-out')).error,

    /** On the account page. Gives whether that said that the site is removed. */
    async withdraw() {
      const html = await (await send(`${BROKER}/account`)).text();
      if (!html.includes('<form')) return false;
      event.person = personOn(html);
      const response = await send(...formIn(html, { site: clientId }));
      return !!response.headers.get('location')?.includes('removed=site');
    },

    /** Gives whether the broker has confirmed the call by which the app tells it. */
    async logOutOfApp() {
      await network.travel('logout');
      const { sub, sid, auth_time: login } = network.provider.sessionIn(jar.header(APP)) ?? {};
      if (!sub) return false;
      Object.assign(event, { person: sub, login });
      await network.provider.handle(
        new Request(`${APP}/logout`, { headers: { cookie: jar.header(APP) } }),
      );
      return network.operate(step.server, 'signOut', sub, { sid });
    },

    async signOutEverywhere() {
      const response = await send(`${BROKER}/logout`, {
        method: 'POST',
        headers: { origin: BROKER },
      });
      for (let next = response.headers.get('location'); next;) {
        const back = await visitProvider(next);
        next = back && (await send(back)).headers.get('location');
      }
      event.isStillAtProvider = network.provider.hasLogin(jar.header(network.provider.cookieUrl));
      return response.status === 303;
    },
  };
}
