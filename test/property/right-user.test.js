import fc from 'fast-check';
import { silentTokenServer } from 'silent-token/server';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { siteOf } from '../support/cookie-jar.js';
import { createHabitProvider } from '../support/habit-provider.js';
import { bundleScript, simulateBrowser, who } from '../support/simulated-browser.js';

const script = await bundleScript();
const ID = 'https://id.test';
const [PEOPLE, CLIENTS] = [
  ['alice', 'bob'],
  ['widget', 'other'],
];
const [MAX_AGE_SECONDS, REMEMBER_SECONDS] = [3000, 1000];
const turn = () => new Promise(setImmediate);

beforeEach(() => vi.useFakeTimers({ now: new Date('2030-01-01T00:00:00Z'), toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

/**
 * What copying a session cannot guarantee, each with its sentence in docs/security.md.
 * Both need a site that the browser's cookies do not reach, and a copy from the last sign-in there.
 */
const EXCEPTIONS = {
  'a self-contained session cannot be revoked': ({ habits }, copy) =>
    habits.selfContained && !copy.expired(),
  'with sliding sessions, a copy can stay valid after the original cookie expires': (
    { habits },
    copy,
  ) => habits.sliding && copy.remember && (habits.selfContained || !copy.loggedOut),
};

const place = { site: fc.nat(1), tab: fc.nat(1), client: fc.constantFrom(...CLIENTS) };
const login = { person: fc.constantFrom(...PEOPLE), remember: fc.boolean() };
const step = (kind, weight, members) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...members }),
});
const steps = fc.array(
  fc.oneof(
    step('logIn', 2, login),
    step('logOut', 1),
    step('signIn', 6, { ...place, ...login, prompt: fc.constantFrom(undefined, 'login') }),
    step('signOut', 3, { ...place, remember: fc.boolean() }),
    step('ask', 3, place),
    step('beginLateReply', 4, place),
    step('endLateReply', 3),
    step('reload', 2, place),
    step('restart', 1),
    step('wait', 2, { seconds: fc.constantFrom(10, 600, 1100, 3100) }),
  ),
  { minLength: 8, maxLength: 25, size: 'max' },
);
const worlds = fc.record({
  policy: fc.constantFrom('blocked', 'blocked', 'allowed'),
  secondSite: fc.constantFrom('https://site-b.test', 'https://app.id.test'),
  sliding: fc.boolean(),
  consent: fc.boolean(),
});

async function play({ policy, secondSite, ...habits }, actions, tally) {
  const sites = ['https://site-a.test', secondSite];
  const provider = createHabitProvider(ID, { ...habits, rememberSeconds: REMEMBER_SECONDS });
  const server = silentTokenServer({
    publicUrl: ID,
    authorizePath: '/authorize',
    clients: Object.fromEntries(CLIENTS.map((id) => [id, { origins: sites }])),
    handoff: { cookies: ['sid'], maxAgeSeconds: MAX_AGE_SECONDS },
    secret: 's'.repeat(32),
  });
  const browser = simulateBrowser({
    script,
    policy,
    serve: (request) => server(request, provider.handle),
  });

  const load = (site) => {
    const tab = browser.open(sites[site]);
    const clients = CLIENTS.map((clientId) => [
      clientId,
      tab.createClient({ authority: ID, clientId }),
    ]);
    // As a widget does, each listens from the start.
    for (const [, client] of clients) client.subscribe(() => {})();
    return Object.assign(tab, Object.fromEntries(clients));
  };
  const tabs = sites.map((_, site) => [load(site), load(site)]);
  const late = [];

  /** The model: whose session each site copied last, and what each client there last did. */
  const copies = [];
  const acts = sites.map(() => ({}));
  /** Whom the provider itself would see, were the user to visit it now. */
  const atProvider = () => provider.userOf(browser.jar.header(`${ID}/`));
  const originalEnd = () => browser.jar.all().find(({ name }) => name === 'sid')?.endsAt;

  /** Who may get a token here now, and by which right. */
  function entitled(site, client) {
    const act = acts[site][client];
    if (act?.signedOut) return {};
    const copy = copies[site];
    const cookiesArrive = policy === 'allowed' || siteOf(sites[site]) === siteOf(ID);
    const copied =
      !cookiesArrive && copy && !copy.closed && Date.now() < act?.at + MAX_AGE_SECONDS * 1000;
    const exception =
      copied && Object.keys(EXCEPTIONS).find((name) => EXCEPTIONS[name](provider, copy));
    return { ...(exception && { [copy.person]: exception }), [atProvider()]: 'logged in' };
  }

  function judge(outcome, rights, where) {
    if (!PEOPLE.includes(outcome))
      return expect(['login_required', 'cancelled'], where).toContain(outcome);
    expect(rights[outcome], `a token for ${outcome} on ${where}`).toBeDefined();
    tally[rights[outcome]] = (tally[rights[outcome]] ?? 0) + 1;
  }

  async function ask({ site, tab, client }) {
    const where = `${sites[site]} for ${client}`;
    const rights = entitled(site, client);
    // A cached token is good for its few minutes, except after a sign-out.
    if (acts[site][client]?.signedOut)
      judge(await who(tabs[site][tab][client].getSession()), {}, where);
    if (late.some((call) => call.caller === tabs[site][tab][client])) return;
    judge(await who(tabs[site][tab][client].getSession({ forceRefresh: true })), rights, where);
  }

  const endSession = () =>
    copies.forEach((copy) => (copy.loggedOut ||= copy.person === atProvider()));
  const act = {
    ask,
    logIn({ person, remember }) {
      endSession();
      Object.assign(browser, { person, remember });
      return browser.navigate(`${ID}/login`);
    },
    logOut: () => (endSession(), browser.navigate(`${ID}/logout`)),
    async signIn({ site, tab, client, person, remember, prompt }) {
      const expected = (!prompt && atProvider()) || person;
      if (prompt) endSession();
      Object.assign(browser, { person, remember });
      expect(await who(tabs[site][tab][client].signIn({ prompt }))).toBe(expected);
      const endsAt = originalEnd();
      copies[site] = {
        person: expected,
        remember: endsAt !== undefined,
        expired: () => Date.now() >= endsAt,
      };
      acts[site][client] = { at: Date.now() };
    },
    async signOut({ site, tab, client, remember }) {
      await tabs[site][tab][client].signOut({ remember });
      if (remember || acts[site][client]) acts[site][client] = { signedOut: true };
    },
    async beginLateReply({ site, tab, client }) {
      const caller = tabs[site][tab][client];
      if (late.some((call) => call.caller === caller)) return;
      const release = tabs[site][tab].holdNextReply();
      const call = { site, client, caller, release, rights: entitled(site, client) };
      call.outcome = who(caller.getSession({ forceRefresh: true })).finally(
        () => (call.over = true),
      );
      while (tabs[site][tab].holds.length && !call.over) await turn();
      tabs[site][tab].holds.length = 0;
      // Until the server has answered.
      while (browser.serving) await turn();
      late.push(call);
    },
    async endLateReply() {
      const call = late.shift();
      if (!call) return;
      const { site, client, rights, over } = call;
      const before =
        !over && acts[site][client]?.signedOut ? {} : { ...rights, ...entitled(site, client) };
      call.release();
      const outcome = await call.outcome;
      judge(
        outcome,
        over || !acts[site][client]?.signedOut ? { ...entitled(site, client), ...before } : {},
        'a late reply',
      );
    },
    reload({ site, tab }) {
      tabs[site][tab].close();
      tabs[site][tab] = load(site);
    },
    restart() {
      late.length = 0;
      browser.jar.endSession();
      for (const copy of copies) if (copy && !copy.remember) copy.closed = true;
      for (const site of [0, 1]) for (const tab of [0, 1]) act.reload({ site, tab });
    },
    wait: ({ seconds }) => vi.setSystemTime(Date.now() + seconds * 1000),
  };

  for (const { kind, ...members } of actions) {
    await act[kind](members);
    await turn();
    await turn();
  }
  while (late.length) await act.endLateReply();
  for (const site of [0, 1]) {
    act.reload({ site, tab: 0 });
    for (const client of CLIENTS) for (const tab of [0, 1]) await ask({ site, tab, client });
  }
  for (const tab of tabs.flat()) tab.close();
}

test.each([
  ['on the server', false],
  ['self-contained', true],
])(
  'with sessions %s, no token is for the wrong person and no sign-out is undone',
  async (_, selfContained) => {
    const tally = {};
    await fc.assert(
      fc.asyncProperty(worlds, steps, (world, actions) =>
        play({ ...world, selfContained }, actions, tally),
      ),
      { seed: 20_300_101, numRuns: Number(process.env.RUNS ?? 150) },
    );
    expect(tally['logged in'], 'the runs must reach the success path too').toBeGreaterThan(200);
    const [unrevocable] = Object.keys(EXCEPTIONS);
    expect(unrevocable in tally).toBe(selfContained);
  },
  600_000,
);
