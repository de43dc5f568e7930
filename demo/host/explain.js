/** The pages wait this long for a server, as the SDK does. */
export const TIMEOUT_MS = 10_000;

const WORDS = {
  network_error: 'The server could not be reached.',
  timeout: 'The server took too long to answer.',
  login_required: 'Sign in first.',
  popup_blocked: 'Allow popups for this site, and try again.',
  invalid_token: 'The token did not pass the checks.',
  invalid_config: 'This site is not set up at the server.',
  provider_error: 'The server answered with an error.',
};

/** Words a failure for the user. An error's own message is meant for the developer. */
export function explain(error) {
  if (error.oauthError === 'access_denied') return 'The sign-in was cancelled or refused.';
  if (error.name === 'TimeoutError') return WORDS.timeout;
  if (error.name === 'TypeError') return WORDS.network_error;
  return WORDS[error.code] ?? error.message;
}
