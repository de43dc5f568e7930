import { vi } from 'vitest';
import { BROKER } from '../../support/broker.js';
import { createCookieJar } from '../../support/cookie-jar.js';
import { createNetwork, SITES, withResolvers } from './network.js';
import { BROKEN, isSignedIn, judge, judgeCustomers, judgeStrangers } from './promises.js';
import { NoReply, openTab } from './tabs.js';

const NOSY_SITE = 'https://nosy.test';
const STRANGERS_TRIES = 7;

/** Plays the rounds, and asks on every site after each. Gives the broken promises, and the history. */
export async function play(createBroker, scheduler, world, rounds) {
  const { policy } = world;
  vi.clearAllTimers();
  const network = createNetwork(createBroker, scheduler, world);
  const { provider } = network;
  const newBrowser = () => ({
    ...{ policy, jar: createCookieJar(policy), handles: new Map() },
    ...{ atProvider: Promise.resolve(), grants: [], events: [] },
  });
  const browsers = [newBrowser(), newBrowser()];
  let clock = 0;
  const tick = () => ++clock;
  const [open, lostGrants, failures] = [new Set(), new Set(), []];
  const [late, afterRound, removals] = [[], [], []];
  let running = 0;

  function begin(within, fields) {
    const event = { ...fields, start: tick() };
    for (const { events } of within) events.push(event);
    open.add(event);
    return event;
  }
  /** Whatever is under way may fail now, though never with the wrong person. */
  const disturb = () => open.forEach((event) => (event.disturbed = true));
  function loseRefresh(grant) {
    lostGrants.add(grant);
    // It shows only at the grant's next refresh, so it has no end.
    begin(
      browsers.filter(({ grants }) => grants.includes(grant)),
      { kind: 'lostRefresh' },
    );
  }
  network.onLostRefresh = (token) => (disturb(), loseRefresh(provider.grantOfRefreshToken(token)));

  function untilNextRound() {
    const { promise, resolve } = withResolvers();
    late.push(() => (running++, resolve()));
    running--;
    return promise;
  }

  async function inTab(step, act) {
    const browser = browsers[step.browser];
    // A consent is the user's, so taking it back counts in every browser.
    const event = begin(step.kind === 'withdraw' ? browsers : [browser], {
      kind: step.kind,
      site: step.origin ?? SITES[step.site],
      scope: step.scope,
      hasOwnGrant: world.grants === 'separate' && step.code,
      fault: step.fault,
    });
    event.onLogin = ({ sub, auth_time: login }) => Object.assign(event, { person: sub, login });
    try {
      await act(openTab({ network, browser, tick, untilNextRound }, event, step), event, browser);
    } catch (error) {
      if (!(error instanceof NoReply)) throw error;
      event.disturbed = true;
    }
    event.end = tick();
    event.isAfterLoss = browser.hasLostCookies;
    open.delete(event);
    return event;
  }

  const acts = {
    ask: (step) => inTab(step, async (tab, event) => Object.assign(event, await tab.ask())),
    signIn: (step) =>
      inTab(step, async (tab, event) => {
        if (!(await tab.signIn())) return;
        const { person } = await acts.ask({ ...step, kind: 'ask', fault: undefined });
        event.person ??= person;
        event.ok = person !== undefined && person === event.person;
      }),
    signOutSite: (step) => inTab(step, async (tab, event) => (event.ok = await tab.signOutSite())),
    signOutEverywhere: (step) =>
      inTab(step, async (tab, event, { events }) => {
        event.hadSession = isSignedIn(
          events.filter((other) => other !== event),
          event.start,
          Infinity,
        );
        event.ok = await tab.signOutEverywhere();
      }),
    stranger: (step) =>
      inTab(step, async (tab, event) => {
        event.logins = 0;
        for (let tries = 0; tries < STRANGERS_TRIES; tries++)
          if (await tab.beginAsStranger()) event.sawItClose = true;
      }),
    /** A customer that nobody has allowed has its page redeem a ticket for its own account. */
    pry: (step) =>
      inTab({ ...step, origin: NOSY_SITE, scope: 'openid' }, async (tab, event) => {
        const atHome = openTab(
          { network, browser: newBrowser(), tick },
          { site: NOSY_SITE, scope: 'openid', onLogin() {} },
          { ...step, person: 'mallory', answer: 'allow' },
        );
        const ticket = await atHome.getTicket();
        if (ticket && (await tab.redeem(ticket))) event.saw = await tab.ask();
      }),
    loseOwnCookies({ kind, browser: index }) {
      const browser = browsers[index];
      // Without partitions, a page on the broker's own site would lose its handle too.
      if (policy === 'none') return;
      disturb();
      browser.jar.remove(
        ({ name, host, partition }) => BROKER.endsWith(host) && !partition && name !== 'app',
      );
      browser.hasLostCookies = true;
      begin([browser], { kind, ok: true }).end = tick();
    },
    async backChannelLogout({ kind, person, server }) {
      const event = begin(browsers, { kind, person });
      const token = await provider.logoutToken({ sub: person });
      const body = new URLSearchParams({ logout_token: token });
      const request = new Request(`${BROKER}/backchannel-logout`, { method: 'POST', body });
      Object.assign(event, { ok: (await network.send(server, request))?.ok, end: tick() });
    },
    appLogout: (step) => inTab(step, async (tab, event) => (event.ok = await tab.logOutOfApp())),
    withdraw: (step) => inTab(step, async (tab, event) => (event.ok = await tab.withdraw())),
    async operator({ kind, call, person, server }) {
      const event = begin(browsers, { kind, call, person });
      Object.assign(event, { ok: await network.operate(server, call, person), end: tick() });
    },
    removeCustomer({ kind, site }) {
      network.removedCustomers.add(SITES[site]);
      removals.push(begin(browsers, { kind, site: SITES[site] }));
    },
    loseProvidersReply: () => (network.losesNextRefresh = true),
    reloadConfig: ({ server }) => network.reloadConfig(server),
    async kill({ server, after }) {
      const refreshesBefore = provider.calls.length;
      for (let waits = 0; waits < after; waits++) await network.travel('before the kill');
      disturb();
      network.kill(server);
      // Any refresh of this round may have been on the wire there.
      afterRound.push(() => {
        for (const { endpoint, params } of provider.calls.slice(refreshesBefore))
          if (endpoint === 'refresh')
            loseRefresh(provider.grantOfRefreshToken(params.get('refresh_token')));
      });
    },
  };

  async function run(steps) {
    for (const step of steps) {
      running++;
      Promise.resolve(acts[step.kind](step))
        .catch((error) => failures.push(error))
        .finally(() => running--);
    }
    await network.runUntil(() => !running);
    for (const work of afterRound.splice(0)) work();
    if (failures.length) throw failures[0];
  }
  const askEverywhere = (browser) =>
    run(SITES.map((_, site) => ({ kind: 'ask', browser, site, server: site, scope: 'openid' })));

  for (const { steps, person, checkIsDue } of [
    ...rounds,
    { steps: [] },
    { steps: [], checkIsDue: true },
  ]) {
    if (checkIsDue) {
      disturb();
      vi.setSystemTime(Date.now() + 300_000);
      // Every process's cache has run out.
      for (const removal of removals.splice(0)) removal.inForceAt = tick();
    }
    const fromBefore = late.splice(0);
    await run(steps.map((step) => ({ person, ...step })));
    for (const release of fromBefore) release();
    await run([]);
    await askEverywhere(0);
  }
  await askEverywhere(1);

  const reused = provider.grants.filter(({ reused }) => reused);
  const broken = [
    ...browsers.flatMap(({ events }) => judge(events)),
    ...(world.withCustomers ? judgeCustomers(browsers.flatMap(({ events }) => events)) : []),
    ...(world.withStrangers ? browsers.flatMap(({ events }) => judgeStrangers(events, world)) : []),
    reused.some((grant) => grant.reused === 'code') && BROKEN.codeTwice,
    reused.some((grant) => grant.reused === 'refresh' && !lostGrants.has(grant)) &&
      BROKEN.refreshTokenTwice,
  ];
  return {
    broken: [...new Set(broken.filter(Boolean))],
    events: browsers.map(({ events }) => events),
  };
}
