/** Whether the protocol sets this authorize parameter, or forbids it. */
export function isProtocolParam(name: string): boolean {
  return /^(client_id|response_(type|mode)|redirect_uri|scope|nonce|state|prompt|code_challenge(_method)?|request(_uri)?|silent_token_.*)$/i.test(
    name,
  );
}

/** The four errors that mean the user must act (OpenID Connect Core 3.1.2.6). */
export function isInteractionError(error: unknown): boolean {
  return /^(login|interaction|consent|account_selection)_required$/.test(String(error));
}

/** With one of these, a request can get `login_required` although the user's session is alive. */
export const DEMANDING_PARAMS = ['max_age', 'acr_values', 'claims', 'id_token_hint', 'login_hint'];

export function demandsMoreThanSession(query: string): boolean {
  return DEMANDING_PARAMS.some((name) => `&${query}`.includes(`&${name}=`));
}

/** Whether an authorize request asks for the JSON mode. */
export function asksForJson(query: string): boolean {
  // The usual spelling is found without parsing.
  return (
    /(^|&)response_mode=json(&|$)/.test(query) ||
    new URLSearchParams(query).getAll('response_mode').includes('json')
  );
}

/** Describes the `login_required` of a user who has signed out. Protected routes look for this text. */
export const SIGNED_OUT_ON_SITE = 'The user signed out on this site';

/** Begins the description of a `login_required` that the provider did not say itself. */
export const INFERRED_LOGIN_REQUIRED = 'The provider did not redirect to this origin';
