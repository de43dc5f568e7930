// Shows what goes on behind the widget.
import { byId, element, showClaims } from './elements.js';
import { forgetExchange, setFault } from './exchange.js';

/** These are in the order in which the client checks, with the word by which its error names each. */
const CHECKS = [
  ['Signature fits a published key', 'signature'],
  ['Issuer is the provider', '"iss"'],
  ['Audience is this client', '"aud"'],
  ['Subject is present', '"sub"'],
  ["Nonce is this request's", '"nonce"'],
  ['Token has not expired', '"exp"'],
  ['Not issued in the future', '"iat"'],
];

export function showChecks({ status, claims, error } = {}) {
  const failed = CHECKS.findIndex(
    ([, word]) => error?.code === 'invalid_token' && error.message.includes(word),
  );
  function verdict(index) {
    if (claims || index < failed) return 'passed';
    return index === failed ? 'failed' : 'not-run';
  }
  byId('checks').replaceChildren(
    ...CHECKS.map(([label], index) => element('li', label, verdict(index))),
  );
  byId('error').textContent = status === 'error' ? `${error.code}: ${error.message}` : '';
}

/** The demo's provider runs on this device, so its clock is the page's. */
function showTimeLeft({ claims }) {
  const seconds = claims ? Math.max(0, Math.floor(claims.exp - Date.now() / 1000)) : 0;
  const clock = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
  byId('left').textContent = claims ? clock : 'no token';
  byId('life').value = claims ? seconds / (claims.exp - claims.iat) : 0;
}

function showState(state) {
  showChecks(state);
  showClaims(state.claims);
  showTimeLeft(state);
  // An exchange stays only for as long as it explains the state: a user's token, or an error.
  if (!state.claims && !state.error) forgetExchange();
  byId('outcome').textContent = '';
}

/** The outcome is beside the buttons, since on a phone the checks are out of view. */
function showOutcome(fault, error) {
  const isUntouched = error.code === 'login_required' && fault !== 'forbidden';
  byId('outcome').textContent = isUntouched
    ? 'Nobody is signed in, so there was no token to spoil. Sign in first.'
    : `The client's answer: ${error.message}`;
  byId('outcome').scrollIntoView({ block: 'nearest' });
}

let latestAsk;

async function askForNewToken(client, fault) {
  setFault(fault);
  // This drops a token that is still good, and cancels the request of an earlier click.
  client.clear();
  const thisAsk = (latestAsk = client.getToken());
  try {
    await thisAsk;
  } catch (error) {
    if (fault && error.code !== 'cancelled') showOutcome(fault, error);
  }
  if (thisAsk === latestAsk) setFault(undefined);
}

export function connectInspector(client) {
  for (const button of [byId('renew'), ...byId('faults').children]) {
    button.disabled = false;
    button.onclick = () => askForNewToken(client, button.value);
  }
  client.subscribe(showState);
  showState(client.getState());
  setInterval(() => showTimeLeft(client.getState()), 500);
}
