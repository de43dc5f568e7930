import { describe, expect, test } from 'vitest';
import {
  A,
  API,
  B,
  BROKER,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import {
  beginSignIn,
  mapStore,
  redeem,
  removeOnAccountPage,
  setUpCustomers,
  SIGN_IN,
  signInWith,
  submit,
  whoOrWhy,
} from '../support/customers.js';
import { linkIn, textOf } from '../support/forms.js';
import { postedBy } from '../support/handoff.js';

useFakeDate();

const OWN = { clientId: 'own' };
const isConsentPage = ({ html }) => html.includes('value="allow"');

/** All that a page's script can read of the reply to a request. */
async function replyTo(browser, site, url, init) {
  const response = await browser.open(site).fetch(url, { credentials: 'include', ...init });
  return [
    response.status,
    [...response.headers].filter(([name]) => name !== 'set-cookie'),
    await response.text(),
  ];
}

describe.each(['allowed', 'blocked'])('with third-party cookies %s', (policy) => {
  test("until the user agrees, a page gets exactly what a signed-out user's page gets", async () => {
    const { alice, browserOf, provider } = setUpCustomers({ policy });
    await alice.load(OWN_SITE, OWN).signIn();
    pass(400);
    const calls = provider.calls.length;
    const hint = await provider.sign({ sub: 'bob' });
    const ask = `${BROKER}/connect/authorize?client_id=widget&response_mode=json`;
    const signOut = { method: 'POST', body: 'client_id=widget&action=sign-out&everywhere=true' };
    const nobody = browserOf();
    for (const request of [
      [`${ask}&response_type=id_token`],
      [`${ask}&response_type=id_token&max_age=1`],
      [`${ask}&response_type=id_token&acr_values=gold`],
      [`${ask}&response_type=id_token&id_token_hint=${hint}`],
      [`${ask}&response_type=code&code_challenge=c&code_challenge_method=S256`],
      [SIGN_IN, signOut],
      [`${ask}&response_type=id_token`],
    ])
      expect(await replyTo(alice, A, ...request)).toEqual(await replyTo(nobody, A, ...request));
    expect(provider.calls.length).toBe(calls);
  });

  test('an answer holds for that user and client, in every browser', async () => {
    const { alice, browserOf } = setUpCustomers({ policy });
    expect([await whoOrWhy(signInWith('allow', alice)), alice.asked.length]).toEqual(['alice', 1]);
    expect(await outcome(alice, { client_id: 'shop' }, B)).toBe('login_required');

    const [phone, bob] = [browserOf('alice'), browserOf('bob')];
    expect([await whoOrWhy(signInWith(undefined, phone)), phone.asked.length]).toEqual([
      'alice',
      0,
    ]);
    expect([await whoOrWhy(signInWith('deny', bob)), await outcome(bob)]).toEqual([
      'access_denied',
      'login_required',
    ]);
  });

  test('the next person in the browser is asked for themselves', async () => {
    const { alice } = setUpCustomers({ policy });
    await signInWith('allow', alice);
    alice.person = 'bob';
    await alice.load(OWN_SITE, OWN).signIn({ prompt: 'login' });
    expect(await outcome(alice)).toBe('login_required');
    expect([await whoOrWhy(signInWith('allow', alice)), textOf(alice.asked[1])]).toEqual([
      'bob',
      expect.stringContaining('bob@corp.example'),
    ]);
  });
});

test('the page says who asks, for which account, and all that the tokens can hold', async () => {
  const { alice, customers, seen } = setUpCustomers();
  Object.assign(customers.get('widget'), {
    name: '<img src=x> "Bank"\u202e\nof all',
    claims: ['tier'],
  });
  const { html } = await beginSignIn(alice);
  for (const words of [
    'site-a.test',
    '<img src=x> "Bank" of all',
    'alice@corp.example',
    'Your profile',
    'comments:read',
    'api.widget.test',
    'groups',
    'tier',
  ])
    expect(textOf(html)).toContain(words);
  expect([html.includes('<img src=x'), textOf(html).includes('comments:write')]).toEqual([
    false,
    false,
  ]);
  expect(seen.at(-1)).toMatch(/frame-ancestors 'none'.*x-frame-options,DENY/s);
});

test('a listed client needs no consent unless it sets it, and one from the lookup can do without', async () => {
  const listed = setUpBroker({ clients: { widget: { origins: [A], consent: true } } });
  expect([
    await whoOrWhy(signInWith('deny', listed.alice)),
    await whoOrWhy(signInWith('allow', listed.alice)),
  ]).toEqual(['access_denied', 'alice']);
  const { alice, customers } = setUpCustomers();
  customers.get('widget').consent = false;
  expect([await whoOrWhy(signInWith(undefined, alice)), alice.asked]).toEqual(['alice', []]);
});

test('a refusal is not kept, and takes no earlier consent away', async () => {
  const { alice } = setUpCustomers();
  await whoOrWhy(signInWith('deny', alice));
  await signInWith('allow', alice);
  expect(await whoOrWhy(signInWith('deny', alice, A, {}, { prompt: 'consent' }))).toBe(
    'access_denied',
  );
  expect([await outcome(alice), alice.asked.length]).toEqual(['alice', 3]);
});

describe('a client that wants more', () => {
  test('gets what was agreed, and a new scope only after another answer', async () => {
    const { alice, customers } = setUpCustomers();
    await signInWith('allow', alice);
    customers.get('widget').scopes.push('email');
    pass(60);
    expect([
      await outcome(alice, { scope: 'profile' }),
      await outcome(alice, { scope: 'email' }),
    ]).toEqual(['alice', 'login_required']);
    const { claims } = await signInWith('allow', alice, A, { scope: 'email' });
    expect([claims.email, textOf(alice.asked[1])]).toEqual([
      'alice@corp.example',
      expect.stringContaining('Your email address'),
    ]);
  });

  test.each([
    ['of its own', ({ customers }) => (customers.get('widget').claims = ['email'])],
    [
      "of its API's",
      ({ restart }) =>
        restart({ apis: { [API]: { scopes: ['comments:read'], claims: ['groups', 'email'] } } }),
    ],
  ])('gets no token with a new claim %s', async (_, widen) => {
    const world = setUpCustomers();
    await signInWith('allow', world.alice);
    await widen(world);
    pass(60);
    expect(await outcome(world.alice)).toBe('login_required');
  });

  test('is asked for again on an origin that it has added, but not on one that it had', async () => {
    const { alice, customers } = setUpCustomers({ policy: 'allowed' });
    customers.get('widget').origins.push('https://*.preview.test');
    await signInWith('allow', alice);
    customers.get('widget').origins.push(B);
    pass(60);
    const on = (site) => outcome(alice, {}, site);
    expect([await on(A), await on('https://pr-7.preview.test'), await on(B)]).toEqual([
      'alice',
      'alice',
      'login_required',
    ]);
  });

  test.each(['while the page is open', 'before the ticket is redeemed'])(
    '%s gets nothing by that answer',
    async (when) => {
      const { alice, customers } = setUpCustomers({ clientLookup: { cacheSeconds: 0 } });
      const widen = () => customers.get('widget').scopes.push('email');
      const page = await beginSignIn(alice);
      if (when.startsWith('while')) widen();
      const next = await submit(alice, page, { answer: 'allow' });
      if (when.startsWith('while')) expect(textOf(next.html)).toContain('Your email address');
      else await (widen(), redeem(alice, next));
      expect(await outcome(alice, { scope: 'email' })).toBe('login_required');
    },
  );
});

describe('the form', () => {
  test.each([
    ['from another site', { origin: A, 'sec-fetch-site': 'cross-site' }],
    ['from a sibling host', { origin: OWN_SITE, 'sec-fetch-site': 'same-site' }],
    ['from a sandbox', { origin: 'null' }],
    ['by a script', { 'sec-fetch-dest': 'empty' }],
    ['into a frame', { 'sec-fetch-dest': 'iframe' }],
  ])('is refused %s', async (_, headers) => {
    const { alice } = setUpCustomers();
    const { status, html } = await submit(
      alice,
      await beginSignIn(alice),
      { answer: 'allow' },
      headers,
    );
    expect([status, postedBy(html)]).toEqual([403, undefined]);
  });

  test.each([[{}], [{ answer: 'yes' }], [{ answer: 'allow', shown: 'made-up' }]])(
    'is refused with %j',
    async (fields) => {
      const { alice } = setUpCustomers();
      expect((await submit(alice, await beginSignIn(alice), fields)).status).toBe(403);
    },
  );

  test('is refused after an hour', async () => {
    const { alice } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    const page = await beginSignIn(alice);
    pass(3601);
    expect((await submit(alice, page, { answer: 'allow' })).status).toBe(403);
  });

  test('answers only for the session that saw it', async () => {
    const { alice, browserOf } = setUpCustomers();
    const bob = browserOf('bob');
    const bobsPage = await beginSignIn(bob);
    await alice.load(OWN_SITE, OWN).signIn();
    const next = await submit(alice, bobsPage, { answer: 'allow' });
    expect([isConsentPage(next), textOf(next.html)]).toEqual([
      true,
      expect.stringContaining('alice@corp.example'),
    ]);
  });

  test.each([
    ['has signed in', (browser) => browser.load(OWN_SITE, OWN).signIn({ prompt: 'login' })],
    ['has only logged in', (browser) => beginSignIn(browser, B, { prompt: 'login' }, 'shop')],
  ])('that was left open asks anew once somebody else %s', async (_, change) => {
    const { alice } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    const page = await beginSignIn(alice);
    alice.person = 'bob';
    await change(alice);
    expect(textOf((await submit(alice, page, { answer: 'allow' })).html)).toContain(
      'bob@corp.example',
    );
  });

  test('works after a reload, twice, and after the user has taken a quarter of an hour', async () => {
    const { alice, provider } = setUpCustomers();
    const page = await alice.navigate((await beginSignIn(alice)).url);
    expect([isConsentPage(page), provider.count('code')]).toEqual([true, 1]);
    pass(900);
    const again = await submit(alice, page, { answer: 'allow' });
    const [, second] = await Promise.all(
      [1, 2].map(() => submit(alice, again, { answer: 'allow' })),
    );
    expect([await redeem(alice, second), await outcome(alice), alice.forms]).toEqual([
      'ok',
      'alice',
      1,
    ]);
  });
});

test('"Use another account" leads to the login, and asks that person', async () => {
  const { alice } = setUpCustomers();
  await alice.load(OWN_SITE, OWN).signIn();
  const page = await beginSignIn(alice, A, { login_hint: 'alice' });
  alice.person = 'bob';
  const next = await alice.navigate(linkIn(page.html, 'Use another account'), { from: BROKER });
  expect(await outcome(alice, { client_id: 'own' }, OWN_SITE)).toBe('alice');
  await redeem(alice, await submit(alice, next, { answer: 'allow' }));
  expect([await outcome(alice), await outcome(alice, { client_id: 'own' }, OWN_SITE)]).toEqual([
    'bob',
    'bob',
  ]);
});

test('an answer that is on its way counts although the user removes another site', async () => {
  const { alice } = setUpCustomers();
  await signInWith('allow', alice, B, { clientId: 'shop' });
  const answered = await submit(alice, await beginSignIn(alice), { answer: 'allow' });
  await removeOnAccountPage(alice, { site: 'shop' });
  expect([await redeem(alice, answered), await outcome(alice)]).toEqual(['ok', 'alice']);
});

test('an answer that is being redeemed leaves nothing of a user who is forgotten meanwhile', async () => {
  const store = mapStore();
  const { alice, broker } = setUpCustomers({ store });
  await alice.load(OWN_SITE, OWN).signIn();
  const answered = await submit(alice, await beginSignIn(alice), { answer: 'allow' });
  // The operator's call gets the user's lock just before the redemption does.
  const { swap } = store;
  store.swap = async (key, ...values) => {
    if (key.startsWith('lock:')) {
      store.swap = swap;
      await broker().users.forget('alice');
    }
    return swap(key, ...values);
  };
  await redeem(alice, answered);
  expect(await broker().users.get('alice')).toMatchObject({ sessions: [], sites: [] });
});

describe('a customer that is not honest', () => {
  test("gains nothing by having another site's host shown", async () => {
    const { alice, customers } = setUpCustomers({ policy: 'allowed' });
    customers.get('widget').origins.push('https://bank.test');
    await alice.load(OWN_SITE, OWN).signIn();
    const last = await submit(alice, await beginSignIn(alice, 'https://bank.test'), {
      answer: 'allow',
    });
    expect([
      postedBy(last.html).target,
      await outcome(alice),
      isConsentPage(await beginSignIn(alice)),
    ]).toEqual(['https://bank.test', 'login_required', true]);
  });

  test('cannot keep an answer for after its consent is taken back', async () => {
    const { alice } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    const page = await beginSignIn(alice, A, { prompt: 'login' });
    const [first, spare] = [
      await submit(alice, page, { answer: 'allow' }),
      await submit(alice, page, { answer: 'allow' }),
    ];
    await redeem(alice, first);
    await removeOnAccountPage(alice, { site: 'widget' });
    await redeem(alice, spare);
    expect(await outcome(alice)).toBe('login_required');
  });

  test('cannot redeem a code after its consent is taken back', async () => {
    const { alice, call } = setUpCustomers();
    await signInWith('allow', alice);
    const challenge = {
      code_challenge: 'ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0',
      code_challenge_method: 'S256',
    };
    const ask = () => alice.ask({ response_type: 'code', ...challenge });
    const use = ({ code }) =>
      call('/connect/token', {
        method: 'POST',
        body: new URLSearchParams({
          grant_type: 'authorization_code',
          client_id: 'widget',
          redirect_uri: A,
          code,
          code_verifier: 'abc',
        }),
      });
    const [first, second] = [await ask(), await ask()];
    expect((await use(first)).status).toBe(200);
    await removeOnAccountPage(alice, { site: 'widget' });
    expect((await use(second)).status).toBe(400);
  });

  test.each([
    [
      'who the user is',
      async ({ provider }) => ({ id_token_hint: await provider.sign({ sub: 'bob' }) }),
    ],
    [
      'how they logged in',
      ({ provider }) => ((provider.claims = { acr: 'low' }), { acr_values: 'gold' }),
    ],
    [
      'that a session is here, by an outage',
      ({ provider }) => (
        (provider.on.refresh = () => new Response(null, { status: 500 })),
        pass(400),
        {}
      ),
    ],
  ])('learns nothing of %s from a sign-in that nobody answers', async (_, prepare) => {
    const world = setUpCustomers();
    await world.alice.load(OWN_SITE, OWN).signIn();
    expect(isConsentPage(await beginSignIn(world.alice, A, await prepare(world)))).toBe(true);
  });

  test.each([
    ['requireClaims', 'bob', {}],
    ["the provider's error", 'alice', { refusedScopes: ['profile'] }],
  ])(
    'gets nothing of %s without a click, and then what a refusal gives',
    async (_, person, habits) => {
      const { alice, browserOf, provider } = setUpCustomers({
        provider: { requireClaims: { sub: 'alice' } },
      });
      const refused = await submit(alice, await beginSignIn(alice), { answer: 'deny' });
      Object.assign(provider, habits);
      const browser = browserOf(person);
      const page = await beginSignIn(browser);
      expect([page.html.includes('postMessage'), textOf(page.html)]).toEqual([
        false,
        expect.stringContaining('Go back to site-a.test'),
      ]);
      expect(postedBy((await submit(browser, page, { answer: 'deny' })).html)).toEqual(
        postedBy(refused.html),
      );
      expect((await submit(browser, page, { answer: 'allow' })).html).not.toContain('postMessage');
    },
  );

  test("cannot hide its other hosts, or show the broker's or the provider's", async () => {
    const { alice, customers } = setUpCustomers();
    customers
      .get('widget')
      .origins.push('https://bank.test', 'https://*.widget.test', 'https://tenant.hosted.test');
    expect(textOf((await beginSignIn(alice, 'https://bank.test')).html)).toMatch(
      /also applies to \*\.widget\.test, site-a\.test/,
    );
    for (const origin of [BROKER, 'https://tenant.hosted.test'])
      expect((await beginSignIn(alice, origin)).status).toBe(403);
  });

  test.each([`${BROKER}.`, 'https://tenant.hosted.test.', `${BROKER}..`])(
    'cannot show %s either',
    async (origin) => {
      const { alice, customers } = setUpCustomers();
      customers.get('widget').origins.push(origin);
      expect((await beginSignIn(alice, origin)).status).toBe(403);
    },
  );

  test("cannot end the user's grant by causing logins that are never used", async () => {
    const { alice, provider } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    pass(1);
    for (let logins = 0; logins < 101; logins++) {
      const page = await beginSignIn(alice, A, { max_age: '0.001' });
      if (!isConsentPage(page)) await submit(alice, page, { answer: 'continue' });
    }
    expect([provider.grants.length, provider.count('revocation')]).toEqual([102, 0]);
  });

  test("cannot set cookies among the broker's own by a form", async () => {
    const { alice } = setUpCustomers();
    await alice.navigate(SIGN_IN, {
      init: { method: 'POST', headers: { origin: A }, body: 'client_id=widget&action=sign-out' },
    });
    expect(alice.jar.header(BROKER)).toBe('');
  });

  test("cannot keep the user's record busy from ever new origins", async () => {
    const writes = [];
    const store = mapStore((key) => writes.push(key));
    const { alice, customers } = setUpCustomers({ policy: 'allowed', store });
    customers.get('widget').origins.push('https://*.preview.test');
    await signInWith('allow', alice);
    writes.length = 0;
    expect([await outcome(alice, {}, 'https://new.preview.test'), writes]).toEqual(['alice', []]);
  });

  test('signs the user out of other sites only after the user confirms', async () => {
    const { alice, call } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    const { idToken } = await signInWith('allow', alice);
    const logout = `/logout?id_token_hint=${idToken}`;
    const elsewhere = () => outcome(alice, { client_id: 'own' }, OWN_SITE);
    expect((await alice.navigate(BROKER + logout)).html).toContain('Sign out everywhere?');
    await call(logout, { method: 'POST', headers: { origin: BROKER } });
    expect(await elsewhere()).toBe('alice');
    await signOutEverywhere(alice);
    expect(await elsewhere()).toBe('login_required');
  });

  test("cannot push another site's handles out of the session", async () => {
    const { alice, customers, browserOf } = setUpCustomers();
    customers.get('widget').origins.push('https://*.preview.test');
    await signInWith('allow', alice, B, { clientId: 'shop' });
    await signInWith('allow', alice);
    for (let index = 0; index < 105; index++) {
      const site = `https://pr-${index}.preview.test`;
      await redeem(browserOf(), await beginSignIn(alice, site), site);
    }
    expect(await outcome(alice, { client_id: 'shop' }, B)).toBe('alice');
  });
});
