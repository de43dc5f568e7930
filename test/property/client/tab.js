import { AUTHORITY, JWKS, SITE } from './server.js';

/** Opens a tab that runs the real script, and notes everything that the script does in it. */
export function openTab(browser, localStorage) {
  const { window, fetch, createClient } = browser.open(`${SITE}/`);
  const timers = new Set();
  const listeners = new Set();
  const tab = { window, tokenRequests: 0, activity: [] };

  function watchListeners(target) {
    const [add, remove] = [target.addEventListener, target.removeEventListener].map((method) =>
      method.bind(target),
    );
    target.addEventListener = (type, listener, options) => {
      const entry = { type, listener };
      listeners.add(entry);
      options?.signal?.addEventListener('abort', () => listeners.delete(entry));
      add(type, listener, options);
    };
    target.removeEventListener = (type, listener) => {
      for (const one of listeners)
        if (one.type === type && one.listener === listener) listeners.delete(one);
      remove(type, listener);
    };
  }
  watchListeners(window);
  watchListeners(window.document);

  const stopTimer = (timer) => (timers.delete(timer), clearTimeout(timer), clearInterval(timer));
  Object.assign(window, {
    localStorage,
    clearTimeout: stopTimer,
    clearInterval: stopTimer,
    setTimeout(work, ms) {
      const timer = setTimeout(() => (timers.delete(timer), work()), ms);
      timers.add(timer);
      return timer;
    },
    setInterval(work, ms) {
      const timer = setInterval(work, ms);
      timers.add(timer);
      return timer;
    },
    fetch(url, init) {
      // A browser sends nothing for a signal that is aborted, and rejects as soon as it is.
      if (init.signal.aborted) return Promise.reject(init.signal.reason);
      tab.activity.push('a request');
      if (url.includes('nonce=')) tab.tokenRequests++;
      return new Promise((resolve, reject) => {
        init.signal.addEventListener('abort', () => reject(init.signal.reason));
        fetch(url, init).then(resolve, reject);
      });
    },
  });

  tab.client = createClient({ authority: AUTHORITY, clientId: 'widget', jwks: JWKS });
  // The client must have joined the channel before the judge does, so that it hears news first.
  tab.client.subscribe(() => {})();
  tab.leftovers = () => [
    ...[...timers].map(() => 'a timer'),
    ...[...listeners].map(({ type }) => `a listener for ${type}`),
  ];
  return tab;
}

export function createStorage() {
  const items = new Map();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
}
