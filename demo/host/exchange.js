// The client keeps its traffic to itself, so this wraps the page's `fetch` to show it.
// That is for the demo alone: an app has no reason to do it.
import { byId } from './elements.js';

const plainFetch = window.fetch;
let shownUrl;
let fault;

function show(url, status = '', reply = '') {
  shownUrl = url;
  byId('request').textContent = url
    ? `GET ${url.replace(/[?&]/g, '\n  $&')}\ncredentials: include`
    : '';
  byId('status').textContent = status;
  byId('reply').textContent = reply;
}

async function fetchAndShow(url, init) {
  show(url, '', 'Waiting for the reply…');
  try {
    const response = await plainFetch(url, init);
    const body = await response.clone().text();
    if (url === shownUrl) show(url, `HTTP ${response.status}`, body || '(empty)');
    return response;
  } catch (error) {
    if (url === shownUrl) show(url, '', 'No reply has come.');
    throw error;
  }
}

export function watchExchanges() {
  window.fetch = (url, init) =>
    String(url).includes('response_mode=json')
      ? fetchAndShow(fault ? `${url}&fault=${fault}` : url, init)
      : plainFetch(url, init);
}

/** Takes the exchange off the page, along with a reply that is still on its way. */
export function forgetExchange() {
  show(undefined);
}

/** Has the demo's provider spoil this page's replies in this way, until it is called with nothing. */
export function setFault(name) {
  fault = name;
}
