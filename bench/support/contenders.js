// Runs in the page. Each contender sets up, and returns the call that is to be timed.
import { createLocalJWKSet, jwtVerify } from 'jose';
import { UserManager } from 'oidc-client-ts';
import { createClient } from 'silent-token';

const CACHED_CALLS = 100_000;

function contenders({ authority, broker }) {
  const endpoints = {
    authorizationEndpoint: `${authority}/auth`,
    tokenEndpoint: `${authority}/token`,
    jwksUri: `${authority}/jwks`,
  };
  const metadata = {
    issuer: authority,
    authorization_endpoint: `${authority}/auth`,
    token_endpoint: `${authority}/token`,
  };
  const ours = (options) => createClient({ authority, clientId: 'widget', ...options });
  const theirs = (settings) =>
    new UserManager({
      authority,
      client_id: 'widget',
      redirect_uri: `${location.origin}/callback`,
      automaticSilentRenew: false,
      ...settings,
    });
  const byIframe = (manager) => () => manager.signinSilent({ forceIframeAuth: true });
  const forced = (client) => () => client.getToken({ forceRefresh: true });
  const warm = async (call) => (await call(), call);
  const repeated = (call) => async () => {
    for (let count = 0; count < CACHED_CALLS; count++)
      if (!(await call())) throw new Error('Nothing is cached.');
  };

  async function signedIn() {
    const manager = theirs();
    await byIframe(manager)();
    return manager;
  }

  /** A frame of this origin, so that each round has a script that has just loaded. */
  async function embedded(url) {
    document.querySelector('#embed')?.remove();
    const frame = Object.assign(document.createElement('iframe'), { id: 'embed' });
    frame.srcdoc = `<script src="${url}/embed.js?client_id=widget"></script>`;
    await new Promise((resolve) => document.body.append(Object.assign(frame, { onload: resolve })));
    return frame.contentWindow.SilentToken.getToken;
  }

  return {
    embedded: () => embedded(`${authority}/auth/silent-token`),
    brokerEmbedded: () => embedded(broker),
    brokerCodeRenewal: () => warm(forced(ours({ authority: broker, responseType: 'code' }))),
    ownAccessToken: () =>
      warm(forced(ours({ authority: broker, clientId: 'with-api', responseType: 'code' }))),
    byCookie: () => warm(forced(ours({ authority: broker }))),
    byDeviceKey: () => warm(forced(ours({ authority: broker, clientId: 'other' }))),
    first: () => ours(endpoints).getToken,
    theirFirst: () => byIframe(theirs({ metadata })),
    firstWithDiscovery: () => ours().getToken,
    theirFirstWithDiscovery: () => byIframe(theirs()),
    renewal: () => warm(forced(ours())),
    codeRenewal: () => warm(forced(ours({ responseType: 'code' }))),
    theirRenewal: async () => byIframe(await signedIn()),
    theirRefresh: () => signedIn().then((manager) => () => manager.signinSilent()),
    async bareRenewal() {
      const keys = createLocalJWKSet(await (await fetch(endpoints.jwksUri)).json());
      return warm(async () => {
        const nonce = crypto.randomUUID();
        const query = `client_id=widget&response_type=id_token&scope=openid&response_mode=json&nonce=${nonce}`;
        const text = await (
          await fetch(`${authority}/auth?${query}`, { credentials: 'include' })
        ).text();
        const { payload } = await jwtVerify(JSON.parse(text.slice(9)).token, keys, {
          issuer: authority,
          audience: 'widget',
        });
        if (payload.nonce !== nonce) throw new Error('Wrong nonce.');
      });
    },
    cached: async () => repeated(await warm(ours().getToken)),
    theirCached: () => signedIn().then((manager) => repeated(() => manager.getUser())),
  };
}

let prepared;

window.bench = {
  names: Object.keys(contenders({})),
  cachedCalls: CACHED_CALLS,
  signInOnClick(options) {
    document.body.onclick = () => (window.signedIn = createClient(options).signIn());
  },
  prepare: async (servers, name) => void (prepared = await contenders(servers)[name]()),
  async time() {
    const startedAt = performance.now();
    await prepared();
    return performance.now() - startedAt;
  },
};
