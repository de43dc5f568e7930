import { decodeJwt, decodeProtectedHeader, UnsecuredJWT } from 'jose';
import { createMockProvider } from 'silent-token/mock';
import { describe, expect, test } from 'vitest';
import { A, B, BROKER, personAt, setUpBroker } from '../support/broker.js';

const [ORDERS, FILES] = ['https://orders.widget.test', 'https://files.widget.test'];
const PREVIEW = 'https://pr-7.preview.site-a.test';
const CONFIG = {
  apis: {
    [ORDERS]: { scopes: ['orders:read orders:write'], claims: ['roles'] },
    [FILES]: { scopes: ['files'] },
  },
  clients: {
    widget: {
      origins: [A, 'https://*.preview.site-a.test', 'http://localhost:*'],
      returnUrls: [`${A}/bye`, 'https://*.preview.site-a.test/bye'],
      scopes: ['profile', 'email', 'groups', 'orders:read', 'files'],
      resources: [ORDERS, FILES],
    },
    admin: { origins: [A], claims: ['roles'], scopes: ['orders:write'], resources: [ORDERS] },
    bare: { origins: [A] },
    customer: { origins: [A], consent: true, name: 'A customer' },
  },
};
const ALICE = {
  sub: 'alice',
  name: 'Alice',
  email: 'alice@corp.example',
  email_verified: true,
  groups: ['staff'],
  roles: ['admin'],
};

/** Each gives Alice's browser, and a way to log her in at the server. */
const SERVERS = {
  broker() {
    const { alice } = setUpBroker({
      ...CONFIG,
      policy: 'allowed',
      habits: { claims: ALICE },
      signing: { algorithm: 'ES256' },
    });
    alice.answer = 'allow';
    return { browser: alice, logIn: () => alice.load(A, { scope: 'groups' }).signIn() };
  },
  mock() {
    const provider = createMockProvider({ ...CONFIG, authority: BROKER });
    const serve = (request) =>
      request.url.startsWith(BROKER) ? provider.handle(request) : Promise.resolve(new Response(''));
    const browser = personAt(BROKER, serve, undefined, 'allowed');
    return { browser, logIn: () => provider.signIn(ALICE) };
  },
};

/** A token's claims, with `true` for those whose values differ from token to token. */
function claimsIn(token) {
  const { iss, iat, exp, ...claims } = decodeJwt(token);
  expect([iss, exp - iat]).toEqual([BROKER, 300]);
  for (const name of ['nonce', 'sid', 'jti', 'auth_time', 'at_hash'])
    if (name in claims) claims[name] = true;
  return { ...claims, typ: decodeProtectedHeader(token).typ };
}

const failureOf = ({ code, oauthError, status }) => ({ code, oauthError, status });
const tokenFor = (options, site) => (browser) =>
  browser.load(site, options).getToken().then(claimsIn, failureOf);
const accessTokenFor = (resource, scope, clientId = 'widget') =>
  tokenFor({ clientId, responseType: 'code', scope, params: { resource } });
const whoIsOn = (browser, options, site) =>
  tokenFor(options, site)(browser).then(({ sub, code }) => sub ?? code);

const OF_ALICE = { sub: 'alice', sid: true };
const ID_TOKEN = { ...OF_ALICE, aud: 'widget', nonce: true, auth_time: true };
const ACCESS_TOKEN = { ...OF_ALICE, typ: 'at+jwt', client_id: 'widget', jti: true };
const FOR_ORDERS = { ...ACCESS_TOKEN, aud: ORDERS, roles: ['admin'], scope: 'orders:read' };
const refused = (oauthError) => ({ code: 'provider_error', oauthError, status: 400 });
const UNREADABLE = { code: 'network_error' };
const NEEDS_LOGIN = { code: 'login_required', oauthError: 'login_required', status: 403 };

async function endOfSignOut(browser, site, returnUrl) {
  const page = browser.load(site);
  await page.getToken();
  await page.signOut({ everywhere: true, returnUrl });
  return [(await page.tab.left).url === returnUrl, await whoIsOn(browser, { clientId: 'bare' })];
}

async function embeddedOptions(browser, clientId) {
  const { html } = await browser.navigate(`${BROKER}/embed.js?client_id=${clientId}`);
  const literal = html.slice(html.lastIndexOf('})({') + '})('.length, -');\n'.length);
  const { responseType, scope, apiUrls, apis } = new Function(`return ${literal}`)();
  return { responseType, scope, apiUrls, apis };
}

/** What a page does after Alice has logged in, and what it gets. */
const CASES = [
  ['no scope gives no claim of the user', tokenFor(), ID_TOKEN],
  ['profile gives no roles', tokenFor({ scope: 'profile' }), { ...ID_TOKEN, name: 'Alice' }],
  [
    "email, and a scope of the provider's own",
    tokenFor({ scope: 'email groups' }),
    { ...ID_TOKEN, email: ALICE.email, email_verified: true, groups: ['staff'] },
  ],
  [
    'a client that lists roles gets them',
    tokenFor({ clientId: 'admin' }),
    { ...ID_TOKEN, aud: 'admin', roles: ['admin'] },
  ],
  ['a token for one API', accessTokenFor(ORDERS, 'profile orders:read files'), FOR_ORDERS],
  [
    'a token for the other',
    accessTokenFor(FILES, 'orders:read files'),
    { ...ACCESS_TOKEN, aud: FILES, scope: 'files' },
  ],
  [
    'an API in other letters',
    accessTokenFor(`${ORDERS.toUpperCase()}/`, 'orders:read'),
    FOR_ORDERS,
  ],
  [
    "a client's only API need not be named",
    accessTokenFor(undefined, 'orders:write', 'admin'),
    { ...FOR_ORDERS, client_id: 'admin', scope: 'orders:write' },
  ],
  [
    "an API's claims stay out of the id_token",
    async (browser) => {
      const options = { responseType: 'code', scope: 'orders:read', params: { resource: ORDERS } };
      return claimsIn((await browser.load(A, options).getSession()).idToken);
    },
    { ...ID_TOKEN, at_hash: true },
  ],

  ['an unlisted scope', tokenFor({ scope: 'orders:write' }), refused('invalid_scope')],
  [
    'a client with none',
    tokenFor({ clientId: 'bare', scope: 'profile' }),
    refused('invalid_scope'),
  ],
  ['an unlisted API', accessTokenFor(FILES, '', 'admin'), refused('invalid_target')],
  ['an unknown API', accessTokenFor('https://other.test'), refused('invalid_target')],
  ['two APIs at once', accessTokenFor([ORDERS, FILES]), refused('invalid_target')],
  ['an audience', tokenFor({ params: { audience: ORDERS } }), refused('invalid_target')],
  ['a bad max_age', tokenFor({ params: { max_age: 'soon' } }), refused('invalid_request')],
  ['a level that the login lacks', tokenFor({ params: { acr_values: 'gold' } }), NEEDS_LOGIN],
  [
    'a hint that names somebody else',
    tokenFor({ params: { id_token_hint: new UnsecuredJWT({ sub: 'bob' }).encode() } }),
    NEEDS_LOGIN,
  ],
  [
    'a sign-in with an unlisted scope',
    (browser) => browser.load().signIn({ scope: 'phone' }).catch(failureOf),
    { code: 'provider_error', oauthError: 'invalid_scope' },
  ],

  ['an unknown client', tokenFor({ clientId: 'nobody' }), UNREADABLE],
  ['an unlisted origin', tokenFor({}, B), UNREADABLE],
  ['an origin that meets a pattern', tokenFor({}, PREVIEW), ID_TOKEN],
  ['a label too many', tokenFor({}, 'https://a.b.preview.site-a.test'), UNREADABLE],
  ['any port on loopback', tokenFor({}, 'http://localhost:5173'), ID_TOKEN],
  [
    'the pattern itself as an origin, which disturbs nobody else',
    async (browser) => [
      await whoIsOn(browser, {}, 'https://*.preview.site-a.test'),
      await whoIsOn(browser),
    ],
    ['network_error', 'alice'],
  ],
  ["another client's pattern", tokenFor({ clientId: 'bare' }, PREVIEW), UNREADABLE],

  [
    'a plain sign-out lasts until a sign-in, and is for one client',
    async (browser) => {
      await browser.load(PREVIEW).signOut();
      const meanwhile = [await whoIsOn(browser, {}, PREVIEW), await whoIsOn(browser)];
      await browser.load(PREVIEW).signIn();
      return [...meanwhile, await whoIsOn(browser, {}, PREVIEW)];
    },
    ['login_required', 'alice', 'alice'],
  ],
  [
    'an unlisted scope is refused after a sign-out too',
    async (browser) => {
      await browser.load().signOut();
      return tokenFor({ scope: 'phone' })(browser);
    },
    refused('invalid_scope'),
  ],
  [
    'a sign-out everywhere comes back to a return page',
    (browser) => endOfSignOut(browser, PREVIEW, `${PREVIEW}/bye`),
    [true, 'login_required'],
  ],
  [
    'a sign-out everywhere comes back to no other page',
    (browser) => endOfSignOut(browser, A, `${A}/other`),
    [false, 'login_required'],
  ],
  [
    'a client that needs consent has to sign in first',
    async (browser) => {
      const options = { clientId: 'customer' };
      const before = await whoIsOn(browser, options);
      await browser.load(A, options).signIn();
      return [before, await whoIsOn(browser, options)];
    },
    ['login_required', 'alice'],
  ],

  [
    'embed.js for a client with one API',
    (browser) => embeddedOptions(browser, 'admin'),
    { responseType: 'code', scope: 'openid orders:write', apiUrls: [ORDERS] },
  ],
  [
    'embed.js for a client with two APIs',
    (browser) => embeddedOptions(browser, 'widget'),
    {
      scope: 'profile',
      apis: {
        [ORDERS]: { scope: 'profile orders:read', params: { resource: ORDERS } },
        [FILES]: { scope: 'profile files', params: { resource: FILES } },
      },
    },
  ],
  ['embed.js for a client with no scope', (browser) => embeddedOptions(browser, 'bare'), {}],
];

describe.each(Object.keys(SERVERS))('the %s', (name) => {
  test.each(CASES)('%s', async (_, act, expected) => {
    const { browser, logIn } = SERVERS[name]();
    await logIn();
    expect(await act(browser)).toEqual(expected);
  });

  test('nobody is signed in at first', async () => {
    expect(await tokenFor()(SERVERS[name]().browser)).toEqual(NEEDS_LOGIN);
  });
});

describe('the option broker', () => {
  test.each([
    [{}, undefined, true],
    [{}, true, false],
    [{ scopes: [] }, undefined, false],
    [{ name: 'Widget' }, undefined, false],
    [{ origins: [A, 'http://localhost:*'] }, undefined, false],
    [{ scopes: [] }, false, true],
  ])('with the client %j and %s, unlisted roles come: %s', async (fields, broker, come) => {
    const clients = { widget: { origins: [A], ...fields } };
    const provider = createMockProvider({ authority: BROKER, clients, broker });
    provider.signIn(ALICE);
    expect('roles' in (await tokenFor()(personAt(BROKER, provider.handle, '', 'allowed')))).toBe(
      come,
    );
  });

  test.each([
    [{ broker: true }, 'clients'],
    [{ broker: 'yes' }, 'broker must'],
    [{ clients: { a: { origins: [A], scopes: 'profile' } } }, 'clients.a.scopes'],
    [{ clients: { a: { scopes: [] } } }, 'clients.a.origins'],
    [{ clients: { a: { origins: ['https://a*.test'] } } }, 'clients.a.origins[0]'],
    [{ clients: { a: { origins: ['https://a.test:*'] } } }, 'clients.a.origins[0]'],
    [
      { clients: { a: { origins: [A], returnUrls: ['https://*.b.test/'], name: 'A' } } },
      'returnUrls',
    ],
  ])('%j is refused', (options, field) => {
    expect(() => createMockProvider(options)).toThrow(field);
  });
});
