import { readFileSync } from 'node:fs';
import { silentTokenServer } from 'silent-token/server';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createHabitProvider } from '../support/habit-provider.js';
import { RELEASE_8052F74 } from '../support/released.js';
import { bundleScript, simulateBrowser, who } from '../support/simulated-browser.js';

const script = await bundleScript();
const [ID, SITE, OWN_SITE] = ['https://id.test', 'https://site-a.test', 'https://app.id.test'];
const pass = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);

beforeEach(() => vi.useFakeTimers({ now: new Date('2030-01-01T00:00:00Z'), toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

function setUp({ habits, policy, site = SITE, realms = [''], ...changes } = {}) {
  const logs = [];
  const handoff = 'handoff' in changes ? changes.handoff : { cookies: ['sid*'] };
  const servers = realms.map((realm) => {
    const provider = createHabitProvider(ID + realm, habits);
    const server = silentTokenServer({
      publicUrl: ID + realm,
      authorizePath: '/authorize',
      clients: { widget: { origins: [site] }, other: { origins: [site] } },
      handoff,
      secret: handoff && 's'.repeat(32),
      log: (line) => logs.push(line),
    });
    return { realm, provider, serve: (request) => server(request, provider.handle) };
  });
  const serve = (request) =>
    servers.find(({ realm }) => request.url.startsWith(`${ID}${realm}/`)).serve(request);
  const browser = simulateBrowser({ script, policy, serve });
  browser.person = 'alice';

  /** A client on a page that has just loaded. */
  function load(clientId = 'widget', { realm = '', pageScript } = {}) {
    const tab = browser.open(site, pageScript);
    onTestFinished(tab.close);
    return { ...tab.createClient({ authority: ID + realm, clientId }), tab };
  }
  const logIn = (person) => ((browser.person = person), browser.navigate(`${ID}/login`));
  const [{ provider }] = servers;
  const atProvider = () => provider.userOf(browser.jar.header(`${ID}/`));
  return {
    browser,
    servers,
    provider,
    logs,
    load,
    logIn,
    atProvider,
    ask: (...args) => who(load(...args).getSession()),
  };
}

describe.each([
  ["on the provider's own site", { site: OWN_SITE }],
  ["on the provider's own site, with no hand-off", { site: OWN_SITE, handoff: undefined }],
  ['with cookies allowed', { policy: 'allowed' }],
  ['with cookies allowed, and no hand-off', { policy: 'allowed', handoff: undefined }],
])('%s', (_, world) => {
  test('a sign-out after a sign-in holds, past maxAgeSeconds and a restart, until the next', async () => {
    const { browser, load, ask } = setUp(world);
    browser.remember = true;
    await load().signIn();
    pass(30_000);
    await load().signOut();
    pass(30_000);
    browser.jar.endSession();
    expect([await ask(), await ask('other')]).toEqual(['login_required', 'alice']);
    await load().signIn();
    expect([await ask(), browser.forms]).toEqual(['alice', 1]);
  });

  test.each([
    [undefined, 'alice'],
    [{ remember: true }, 'login_required'],
  ])(
    'a page that never signed in gets, after signOut(%j) and a reload: %s',
    async (options, outcome) => {
      const { load, logIn, ask } = setUp(world);
      await logIn('alice');
      await load().signOut(options);
      expect(await ask()).toBe(outcome);
    },
  );

  test("8052f74's script can lift a sign-out", async () => {
    const { load, logIn, ask } = setUp(world);
    await logIn('alice');
    await load().signOut({ remember: true });
    await load('widget', { pageScript: readFileSync(RELEASE_8052F74.script, 'utf8') }).signIn();
    expect(await ask()).toBe('alice');
  });
});

describe('a late reply that renews a sliding cookie', () => {
  async function late(meanwhile) {
    const world = setUp({ habits: { sliding: true, selfContained: true } });
    await world.load().signIn();
    const slow = world.load();
    const release = slow.tab.holdNextReply();
    const asked = world.provider.shown.length;
    const call = who(slow.getSession());
    await vi.waitUntil(() => world.provider.shown.length > asked && !world.browser.serving);
    await meanwhile(world);
    // The news crosses to the other tab.
    await new Promise(setImmediate);
    release();
    return [await call, await vi.waitUntil(() => !world.browser.serving).then(() => world.ask())];
  }

  test('does not undo a sign-out', async () => {
    expect(await late(({ load }) => load().signOut())).toEqual(['cancelled', 'login_required']);
  });

  test.each(['widget', 'other'])(
    "does not undo the next person's sign-in with %s",
    async (clientId) => {
      const asBob = ({ browser, load }) => (
        (browser.person = 'bob'),
        load(clientId).signIn({ prompt: 'login' })
      );
      expect(await late(asBob)).toEqual(['bob', 'bob']);
    },
  );
});

describe('a copy', () => {
  test.each([
    ['a cookie that ends with the browser', {}, false, 'login_required'],
    [
      'the same, with handoff.persistent',
      { handoff: { cookies: ['sid'], persistent: true } },
      false,
      'alice',
    ],
    ['a cookie that was set to last', {}, true, 'alice'],
    ['one that is renewed to last', { habits: { sliding: true } }, true, 'alice'],
  ])('of %s gives, after a restart, the right answer', async (_, world, remember, outcome) => {
    const { browser, load, ask } = setUp(world);
    browser.remember = remember;
    await load().signIn();
    browser.jar.endSession();
    expect(await ask()).toBe(outcome);
  });

  test.each([false, true])(
    'ends with a short Max-Age, counted from the login (persistent: %s)',
    async (persistent) => {
      const { browser, load, logIn, ask } = setUp({
        habits: { rememberSeconds: 100 },
        handoff: { cookies: ['sid'], persistent },
      });
      browser.remember = true;
      await logIn('alice');
      pass(60);
      await load().signIn();
      // As if it had been carried off, so that the server must end it and not the browser.
      for (const cookie of browser.jar.all()) if (cookie.partition) cookie.endsAt = undefined;
      pass(39);
      expect(await ask()).toBe('alice');
      pass(1);
      expect(await ask()).toBe('login_required');
    },
  );

  test("takes no lifetime from the person before, whose successor logged in out of the server's sight", async () => {
    const { browser, provider, load, logIn, ask } = setUp();
    browser.remember = true;
    await logIn('alice');
    const unseen = await provider.handle(
      new Request(`${ID}/login`, { method: 'POST', body: 'login=bob' }),
    );
    browser.jar.store(unseen.headers.getSetCookie(), ID);
    expect(await who(load().signIn())).toBe('bob');
    browser.jar.endSession();
    expect(await ask()).toBe('login_required');
  });

  test("gives way to the browser's own cookies, and does not come back when those go", async () => {
    const { browser, load, logIn, ask } = setUp({
      policy: 'allowed',
      habits: { selfContained: true },
    });
    await load().signIn();
    await logIn('bob');
    expect(await ask()).toBe('bob');
    await browser.navigate(`${ID}/logout`);
    expect(await ask()).toBe('login_required');
  });

  test('follows chunks whose number changes', async () => {
    const habits = { selfContained: true, sliding: true, chunkLength: 300, padding: 0 };
    const { load, ask, provider } = setUp({ habits });
    await load().signIn();
    const chunks = [];
    for (habits.padding of [700, 0]) {
      expect([await ask(), await ask()]).toEqual(['alice', 'alice']);
      chunks.push(provider.shown.at(-1).split('; ').length);
    }
    expect(chunks).toEqual([3, 1]);
  });

  test('is neither shown to another realm nor ended by it', async () => {
    const { browser, servers, load, ask } = setUp({ realms: ['/staff', '/guests'] });
    await load('widget', { realm: '/staff' }).signIn();
    expect([await ask('widget', { realm: '/guests' }), servers[1].provider.shown]).toEqual([
      'login_required',
      [''],
    ]);
    browser.person = 'bob';
    await load('widget', { realm: '/guests' }).signIn();
    await load('widget', { realm: '/guests' }).signOut();
    expect(await ask('widget', { realm: '/staff' })).toBe('alice');
  });
});

describe('signIn()', () => {
  test.each(['login', 'select_account'])(
    'with the prompt %s changes the account, for every client',
    async (prompt) => {
      const { browser, load, ask } = setUp({ habits: { selfContained: true } });
      const client = load();
      await client.signIn();
      await load('other').signIn();
      await client.getToken({ scope: 'more' });
      browser.person = 'bob';
      expect(await who(client.signIn({ prompt }))).toBe('bob');
      expect([await who(client.getSession({ scope: 'more' })), await ask('other')]).toEqual([
        'bob',
        'bob',
      ]);
    },
  );

  test('with max_age: 0 shows the form, and succeeds', async () => {
    const { browser, load, logIn } = setUp();
    await logIn('alice');
    pass(100);
    const { claims } = await load().signIn({ params: { max_age: 0 } });
    expect([claims.auth_time, browser.forms]).toEqual([Date.now() / 1000, 2]);
  });

  test('to a higher acr reaches the state and later calls', async () => {
    const client = setUp().load();
    await client.signIn();
    await client.signIn({ params: { acr_values: 'mfa' } });
    expect([client.getState().claims.acr, (await client.getSession()).claims.acr]).toEqual([
      'mfa',
      'mfa',
    ]);
  });

  test('leaves alone the cookies that the provider was not shown', async () => {
    const { browser, load, logIn } = setUp({ habits: { tracks: true } });
    await logIn('alice');
    browser.jar.store(['device=mine', 'clients=mail+shop'], ID);
    await load().signIn();
    expect(browser.jar.header(`${ID}/`)).toContain('device=mine; clients=mail+shop');
  });
});

describe('a provider that changes its session id on every request', () => {
  test('cannot be handed off, which points to the broker, and the user stays logged in there', async () => {
    const { load, logIn, logs, atProvider } = setUp({ habits: { rotating: true } });
    await logIn('alice');
    await expect(load().signIn()).rejects.toThrow('Use the broker');
    expect([atProvider(), logs]).toEqual(['alice', [expect.stringContaining('broker')]]);
  });

  test.each([{}, { handoff: undefined }])(
    'works where cookies arrive, past a refusal too (%j)',
    async (world) => {
      const { load, logIn, ask, atProvider } = setUp({
        ...world,
        site: OWN_SITE,
        habits: { rotating: true, consent: true },
      });
      await logIn('alice');
      expect([await ask(), atProvider()]).toEqual(['login_required', 'alice']);
      expect([await who(load().signIn()), await ask(), await ask()]).toEqual([
        'alice',
        'alice',
        'alice',
      ]);
    },
  );
});

describe('two clients on a page', () => {
  test("one's consent, which changes the session id, does not sign the other out", async () => {
    const { load, ask } = setUp({ habits: { consent: true, sliding: true } });
    await load().signIn();
    await ask();
    await load('other').signIn();
    expect([await ask(), await ask('other')]).toEqual(['alice', 'alice']);
  });

  test('with 4 KB of cookies each, the second is refused and logged, and the first stays', async () => {
    const { load, ask, logs } = setUp({ habits: { padding: 3800 } });
    await load().signIn();
    await expect(load('other').signIn()).rejects.toThrow('too large');
    expect([await ask(), logs]).toEqual(['alice', [expect.stringMatching(/other.*too large/)]]);
  });
});

test('tabs hear of a sign-in and a sign-out at once, and no token goes between them', async () => {
  const { browser, load } = setUp();
  const [first, second] = [load(), load()];
  second.subscribe(() => {});
  await who(second.getSession());
  await first.signIn();
  await vi.waitUntil(() => second.getState().status === 'signed-in');
  await first.signOut();
  await vi.waitUntil(() => second.getState().status === 'signed-out');
  expect(new Set(browser.messages.flat())).toEqual(new Set(['in', 'out', 'widget']));
});

test("other tabs drop the person before, even if the new one's first token fails", async () => {
  const { browser, load } = setUp();
  const [first, second] = [load(), load()];
  await first.signIn();
  await second.getToken();
  first.tab.window.fetch = (url, init) =>
    url.includes('response_mode=json')
      ? Promise.reject(new TypeError())
      : first.tab.fetch(url, init);
  browser.person = 'bob';
  expect(await who(first.signIn({ prompt: 'login' }))).toBe('network_error');
  await vi.waitUntil(async () => (await who(second.getSession())) === 'bob');
});
