import { byId } from './elements.js';
import { explain, TIMEOUT_MS } from './explain.js';

/** Connects the buttons that call the comments API. An answer is shown only to the user who asked. */
export function connectComments(client, apiUrl) {
  const answer = byId('answer');
  let user = client.getState().claims?.sub;
  let wantedCall;

  async function call(method) {
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await client.fetch(`${apiUrl}/comments`, { method, signal });
      return (await response.text()) || `The API answered with status ${response.status}.`;
    } catch (error) {
      return error.code === 'cancelled' ? '' : explain(error);
    }
  }

  for (const button of byId('calls').children) {
    button.disabled = false;
    button.onclick = async () => {
      answer.textContent = 'Calling the API…';
      const thisCall = (wantedCall = call(button.value));
      const text = await thisCall;
      if (thisCall === wantedCall) answer.textContent = text;
    };
  }

  client.subscribe(({ claims }) => {
    if (claims?.sub === user) return;
    // A call that was made before anybody was known has only been waiting for this user.
    if (user) wantedCall = undefined;
    user = claims?.sub;
    answer.textContent = '';
  });
}
