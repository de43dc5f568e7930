import { vi } from 'vitest';
import { simulateBrowser } from '../../support/simulated-browser.js';
import { advance, jumpClock, settle } from '../../support/time.js';
import { AUTHORITY, createServer } from './server.js';
import { createStorage, openTab } from './tab.js';

/** No call may take longer: it may wait for two checks, and then make a request of its own. */
const SETTLING_MS = 60_000;
/** A request may wait for its reply this long, so an outage reaches this far forward. */
const TIMEOUT_MS = 10_000;

/** Plays the steps in two tabs, and gives the promises that were broken and the tokens handed out. */
export async function play(script, steps) {
  let ticks = 0;
  const tick = () => ++ticks;
  const server = createServer(tick);
  const browser = simulateBrowser({ script, serve: server.serve });
  const storage = createStorage();
  const broken = [];
  const unsettled = new Set();
  const allTabs = [];
  const world = { served: 0, waitedMs: 0, signedOutAt: 0, lastSignInBeganAt: 0, outageUntil: 0 };

  function loadTab() {
    // `knowsSince`: the client has been told that tokens from before this tick are of no use.
    const tab = Object.assign(openTab(browser, storage), { knowsSince: 0, returnedAt: 0 });
    tab.news = new tab.window.BroadcastChannel(`silent-token ${AUTHORITY}`);
    tab.news.onmessage = ({ data: [action] }) => {
      const since = action === 'out' ? world.signedOutAt : world.lastSignInBeganAt;
      tab.knowsSince = Math.max(tab.knowsSince, since);
    };
    allTabs.push(tab);
    return tab;
  }
  const tabs = [loadTab(), loadTab()];

  function judgeToken(tab, call, { claims }) {
    world.served++;
    const isInOutage = server.network !== 'fine' || Date.now() < world.outageUntil;
    const rules = {
      'a token after dispose()': tab.isDisposed,
      'a token of a user who is known to have left': claims.tick < tab.knowsSince,
      'a token after a sign-out, with no sign-in since':
        world.signedOutAt > server.lastRedemptionAt,
      'a token of a user who left while the page was away':
        !isInOutage && !server.usersSince(call.returnedAt).includes(claims.sub),
      "a token that is not the state's user's": claims.sub !== tab.client.getState().claims?.sub,
      'an older token of another user than the one before':
        claims.tick < tab.newest?.tick && claims.sub !== tab.newest.sub,
      'a token for another scope': claims.scope !== `openid ${call.scope}`.trim(),
      'an expired token': claims.exp * 1000 <= Date.now() - 1000,
    };
    broken.push(...Object.keys(rules).filter((rule) => rules[rule]));
    if (!(claims.tick < tab.newest?.tick)) tab.newest = claims;
  }

  function follow(name, promise, onValue = () => {}) {
    const entry = { name };
    unsettled.add(entry);
    promise
      .then(onValue, (error) => {
        if (error.name !== 'SilentTokenError') broken.push(`${name} threw ${error}`);
      })
      .finally(() => unsettled.delete(entry));
  }

  async function dispose(tab) {
    if (tab.isDisposed) return;
    tab.isDisposed = true;
    tab.client.dispose();
    // Only a sign-out that is on its way is carried through.
    await settle();
    const goQuiet = () => (tab.activity = []);
    void tab.client.waitForSignOut().then(goQuiet, goQuiet);
  }

  function setVisibility(tab, visibilityState) {
    tab.window.document.visibilityState = visibilityState;
    if (visibilityState === 'visible') tab.returnedAt = tick();
    tab.window.document.dispatchEvent(new Event('visibilitychange'));
  }

  const actions = {
    call(tab, { scope, forceRefresh }) {
      const call = { scope, returnedAt: tab.returnedAt };
      follow('getSession', tab.client.getSession({ scope, forceRefresh }), (session) =>
        judgeToken(tab, call, session),
      );
    },
    signIn(tab, { person, scope }) {
      server.nextToLogIn = person;
      const begunAt = tick();
      follow('signIn', tab.client.signIn({ scope }), (session) => {
        // From now on every tab knows that the user may be another one than before the sign-in.
        tab.knowsSince = Math.max(tab.knowsSince, begunAt);
        world.lastSignInBeganAt = Math.max(world.lastSignInBeganAt, begunAt);
        judgeToken(tab, { scope, returnedAt: begunAt }, session);
      });
    },
    signOut(tab) {
      if (tab.isDisposed) return;
      world.signedOutAt = tab.knowsSince = tick();
      follow('signOut', tab.client.signOut());
    },
    listen(tab) {
      const listener = () => tab.activity.push('a listener');
      tab.unsubscribe = tab.unsubscribe ? void tab.unsubscribe() : tab.client.subscribe(listener);
    },
    hide: (tab) => setVisibility(tab, 'hidden'),
    show: (tab) => setVisibility(tab, 'visible'),
    focus(tab) {
      tab.returnedAt = tick();
      tab.window.dispatchEvent(new Event('focus'));
    },
    clear: (tab) => tab.client.clear(),
    dispose,
    async reload(tab, { index }) {
      await dispose(tab);
      tabs[index] = loadTab();
    },
    changeUserOnAnotherSite: (_, { person }) => server.change({ user: person }),
    network(_, { network }) {
      // A check that has met the outage is not repeated for five seconds.
      if (server.network !== 'fine') world.outageUntil = Date.now() + TIMEOUT_MS + 5000;
      server.network = network;
      if (network === 'fine') for (const tab of tabs) tab.window.dispatchEvent(new Event('online'));
    },
    latency: (_, { ms }) => (server.latencyMs = ms),
    wait: (_, { ms }) => ((world.waitedMs += ms), advance(ms)),
    sleep(_, { ms }) {
      jumpClock(ms);
      world.outageUntil += ms;
    },
  };

  for (const step of steps) {
    await actions[step.kind](tabs[step.index], step);
    await settle();
  }
  await actions.wait(undefined, { ms: SETTLING_MS });
  broken.push(...[...unsettled].map(({ name }) => `${name} never settled`));

  // Each step may cause a request in both tabs. Beyond that, an outage costs one for each back-off.
  const allowed = 2 * steps.length + world.waitedMs / 10_000;
  if (allTabs.reduce((sum, tab) => sum + tab.tokenRequests, 0) > allowed)
    broken.push('too many requests');

  for (const tab of tabs) await dispose(tab);
  await advance(SETTLING_MS);
  for (const tab of allTabs) {
    const traces = [...tab.activity, ...tab.leftovers()];
    broken.push(...traces.map((trace) => `${trace} after dispose()`));
  }
  vi.clearAllTimers();
  return { broken: [...new Set(broken)], served: world.served };
}
