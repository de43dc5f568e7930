import { say } from './elements.js';
import { explain, TIMEOUT_MS } from './explain.js';

/** Gives the address of a broker's embed.js. Its button is in English unless `lang` says otherwise. */
export function embedUrl(broker, clientId) {
  const lang = navigator.language.startsWith('en') ? '' : `&lang=${navigator.language}`;
  return `${broker}/embed.js?client_id=${clientId}${lang}`;
}

export function twoLines(url) {
  return `<script src="${url}"></script>\n<silent-token-button></silent-token-button>`;
}

export function loadScript(src, data = {}) {
  const script = Object.assign(document.createElement('script'), { src });
  Object.assign(script.dataset, data);
  return waitForScript(document.head.appendChild(script));
}

/**
 * Resolves when a script that has just been added has run, and never if it fails. A script that
 * does not load cannot say so itself, so this tells the user.
 */
export function waitForScript(script) {
  const { origin, pathname } = new URL(script.src);
  const name = `${pathname.split('/').at(-1)} from ${origin}`;

  function fail(cause) {
    say({ failure: `The script ${name} has not loaded. ${cause} Reload the page to try again.` });
  }

  say({ progress: `Loading ${name}…` });
  const timer = setTimeout(fail, TIMEOUT_MS, explain({ code: 'timeout' }));
  return new Promise((resolve) => {
    script.addEventListener('error', () => {
      clearTimeout(timer);
      fail('The server is down, or the browser has blocked it.');
    });
    script.addEventListener('load', () => {
      clearTimeout(timer);
      say({});
      resolve();
    });
  });
}
