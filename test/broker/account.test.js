import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import {
  A,
  B,
  BROKER,
  outcome,
  OWN_SITE,
  pass,
  personAt,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import {
  ACCOUNT,
  beginSignIn,
  mapStore,
  removeOnAccountPage,
  setUpCustomers,
  signInWith,
  submit,
  whoOrWhy,
} from '../support/customers.js';
import { linkIn, textOf } from '../support/forms.js';

useFakeDate();

const shown = async (browser) => textOf((await browser.navigate(ACCOUNT)).html);
const sidOf = ({ idToken }) => decodeJwt(idToken).sid;

test("it shows the user's own sites and browsers", async () => {
  const { alice, browserOf, serve } = setUpCustomers();
  await signInWith('allow', alice);
  await alice.load(OWN_SITE, { clientId: 'own' }).signIn();
  await signInWith('allow', browserOf('bob'), B, { clientId: 'shop' });
  const userAgent = 'Mozilla/5.0 (Android 15; Mobile; rv:140.0) Gecko/140.0 Firefox/140.0';
  const onPhone = (request) => (request.headers.set('user-agent', userAgent), serve(request));
  await signInWith(undefined, personAt(BROKER, onPhone, 'alice'));

  const text = await shown(alice);
  for (const words of [
    'alice@corp.example',
    'site-a.test',
    'Site A',
    'comments:read',
    'app.widget.test',
    'Firefox on Android',
    'This browser',
  ])
    expect(text).toContain(words);
  expect(text).not.toMatch(/site-b|bob/);
});

test.each(['allowed', 'blocked'])(
  'with cookies %s, a site that is removed is cut off in every browser, and must ask again',
  async (policy) => {
    const { alice, browserOf } = setUpCustomers({ policy });
    const phone = browserOf('alice');
    await signInWith('allow', alice);
    await signInWith('allow', alice, B, { clientId: 'shop' });
    await signInWith(undefined, phone);
    const { html } = await removeOnAccountPage(alice, { site: 'widget' });
    expect([textOf(html).includes('site-a'), textOf(html).includes('site-b')]).toEqual([
      false,
      true,
    ]);
    const signedOut = await browserOf().ask();
    expect([
      await alice.ask(),
      await phone.ask(),
      await outcome(alice, { client_id: 'shop' }, B),
    ]).toEqual([signedOut, signedOut, 'alice']);
    expect([await whoOrWhy(signInWith('allow', phone)), phone.asked.length]).toEqual(['alice', 1]);
  },
);

test('a removal holds against a request that is waiting for the provider', async () => {
  const { alice, browserOf, provider } = setUpCustomers({ policy: 'allowed' });
  const phone = browserOf('alice');
  await signInWith('allow', alice);
  await phone.load(OWN_SITE, { clientId: 'own' }).signIn();
  const page = await alice.navigate(ACCOUNT);
  pass(400);
  provider.on.refresh = async (_, usual) => {
    delete provider.on.refresh;
    await submit(alice, page, { site: 'widget' });
    return usual();
  };
  expect(await outcome(phone)).toBe('login_required');
});

test('removing a site that needs no consent signs the user out there', async () => {
  const { alice } = setUpCustomers();
  await alice.load(OWN_SITE, { clientId: 'own' }).signIn();
  await removeOnAccountPage(alice, { site: 'own' });
  expect(await outcome(alice, { client_id: 'own' }, OWN_SITE)).toBe('login_required');
});

test("removing a browser ends its session and revokes its grant, but never another user's", async () => {
  const { alice, browserOf, provider } = setUpCustomers();
  const [phone, bob] = [browserOf('alice'), browserOf('bob')];
  const own = sidOf(await signInWith('allow', alice));
  await removeOnAccountPage(alice, { browser: sidOf(await signInWith('allow', phone)) });
  await removeOnAccountPage(alice, { browser: sidOf(await signInWith('allow', bob)) });
  expect([await outcome(alice), await outcome(phone), await outcome(bob)]).toEqual([
    'alice',
    'login_required',
    'bob',
  ]);
  expect(provider.grants.map(({ ended }) => ended)).toEqual([undefined, 'revoked', undefined]);

  await removeOnAccountPage(alice, { browser: own });
  expect([await outcome(alice), provider.count('end_session')]).toEqual(['login_required', 1]);
});

test('a user who is signed out can sign in for it alone, and consents outlast a sign-out', async () => {
  const { alice } = setUpCustomers({ policy: 'allowed' });
  await signInWith('allow', alice);
  await signOutEverywhere(alice);
  const page = await alice.navigate(linkIn((await alice.navigate(ACCOUNT)).html, 'Sign in'));
  expect([page.url, textOf(page.html)]).toEqual([ACCOUNT, expect.stringContaining('site-a.test')]);
  expect(await outcome(alice, { client_id: 'own' }, OWN_SITE)).toBe('login_required');
  expect(textOf((await submit(alice, page, { site: 'widget' })).html)).toContain(
    'No site has access',
  );
  const [, browser] = /name="browser" value="([^"]+)/.exec(page.html);
  await submit(alice, page, { browser });
  expect(await shown(alice)).toContain('You are not signed in');
});

test("the account page's own sign-in gives no token", async () => {
  const { alice } = setUpCustomers();
  await signInWith('allow', alice);
  await expect(alice.ask({ client_id: 'silent-token account' }, BROKER)).rejects.toThrow('CORS');
});

test('it is for whoever signed in last, and a page that was left open does not act for them', async () => {
  const { alice, browserOf } = setUpCustomers();
  const bobElsewhere = browserOf('bob');
  await signInWith('allow', bobElsewhere);
  await signInWith('allow', alice);
  const alicesPage = await alice.navigate(ACCOUNT);
  alice.person = 'bob';
  await signInWith('allow', alice, B, { clientId: 'shop' }, { prompt: 'login' });
  const { html } = await submit(alice, alicesPage, { site: 'widget' });
  expect([textOf(html).includes('alice'), await outcome(bobElsewhere)]).toEqual([false, 'bob']);
});

test.each([
  ['cancels', (browser, page) => submit(browser, page, { answer: 'deny' })],
  ['closes the window', () => {}],
  [
    "is sent through the account page's own sign-in",
    (browser) => beginSignIn(browser, BROKER, {}, 'silent-token account'),
  ],
])(
  "it stays the signed-in user's when somebody else logs in for a site, and %s",
  async (_, leave) => {
    const { alice, browserOf } = setUpCustomers();
    const bobElsewhere = browserOf('bob');
    await signInWith('allow', bobElsewhere);
    await signInWith('allow', alice);
    alice.person = 'bob';
    await leave(alice, await beginSignIn(alice, B, { prompt: 'login' }, 'shop'));
    expect(await shown(alice)).toContain('alice@corp.example');
    await removeOnAccountPage(alice, { site: 'widget' });
    expect([await outcome(alice), await outcome(bobElsewhere)]).toEqual(['login_required', 'bob']);
  },
);

test('a new login shows it where the provider will not renew the old one', async () => {
  const { alice, provider } = setUpCustomers();
  await signInWith('allow', alice);
  pass(400);
  provider.on.refresh = () => Response.json({ error: 'access_denied' }, { status: 400 });
  const page = await alice.navigate(linkIn((await alice.navigate(ACCOUNT)).html, 'Sign in'));
  expect(textOf(page.html)).toContain('alice@corp.example');
});

test('it tells of a removal once, and not after a reload or by a link', async () => {
  const { alice } = setUpCustomers();
  await signInWith('allow', alice);
  const { url, html } = await removeOnAccountPage(alice, { site: 'widget' });
  expect(textOf(html)).toContain('The site was removed.');
  await signInWith('allow', alice);
  for (const again of [url, `${ACCOUNT}?removed=browser`])
    expect(textOf((await alice.navigate(again)).html)).not.toMatch(/was removed|was signed out/);
});

test('it says what signing out of this browser ends', async () => {
  const { alice } = setUpCustomers();
  await signInWith('allow', alice);
  expect(await shown(alice)).toMatch(/every site.*account provider/);
});

test('it shows nothing once the provider has ended the login, or cannot say', async () => {
  const { alice, provider } = setUpCustomers();
  await signInWith('allow', alice);
  pass(400);
  provider.on.refresh = () => new Response(null, { status: 500 });
  expect(await shown(alice)).toContain('cannot be shown right now');
  delete provider.on.refresh;
  provider.grants[0].ended = true;
  pass(400);
  expect(await shown(alice)).toContain('You are not signed in');
});

test('no other site can read it, frame it or post to it', async () => {
  const { alice, seen } = setUpCustomers({ policy: 'allowed' });
  await signInWith('allow', alice);
  const page = await alice.navigate(ACCOUNT);
  expect(seen.at(-1)).toMatch(/no-store.*frame-ancestors 'none'/s);
  const framed = await alice.navigate(ACCOUNT, {
    init: { headers: { 'sec-fetch-dest': 'iframe' } },
  });
  const posted = await submit(
    alice,
    page,
    { site: 'widget' },
    { origin: A, 'sec-fetch-site': 'cross-site' },
  );
  const consentForm = await beginSignIn(alice, B, {}, 'shop');
  const mixedUp = await submit(
    alice,
    { html: consentForm.html.replace('/consent', '/account') },
    { site: 'widget' },
  );
  expect([framed.status, posted.status, mixedUp.status, await outcome(alice)]).toEqual([
    403,
    403,
    403,
    'alice',
  ]);
});

test('a site whose removal the store has half undone is shown, and can be removed again', async () => {
  const store = mapStore();
  const { alice } = setUpCustomers({ store });
  await signInWith('allow', alice);
  const sessions = [...store.values].filter(([key]) => key.startsWith('session:'));
  await removeOnAccountPage(alice, { site: 'widget' });
  for (const entry of sessions) store.values.set(...entry);
  expect([await outcome(alice), await shown(alice)]).toEqual([
    'alice',
    expect.stringContaining('site-a.test'),
  ]);
  await removeOnAccountPage(alice, { site: 'widget' });
  expect(await outcome(alice)).toBe('login_required');
});
