import { withoutFinalSlash } from './urls.js';

/** Follows the authorize path to make the sign-in's path. */
export const SIGN_IN_SUFFIX = '/silent-token';

export function signInPathOf(authorizePath: string): string {
  return withoutFinalSlash(authorizePath) + SIGN_IN_SUFFIX;
}

/** Parameters of the sign-in's URL that are not for the provider. */
export const ORIGIN_PARAM = 'silent_token_origin';
export const RETURN_URL_PARAM = 'silent_token_return_url';
/** The oldest scripts send no version, and the oldest gateways answer with none. */
export const VERSION_PARAM = 'silent_token_version';

/** What `signIn()` may ask of the provider's login (OpenID Connect Core 3.1.2.1). */
export const PROMPTS = ['login', 'select_account', 'consent'] as const;

/** How long the provider's login may take. */
export const LOGIN_SECONDS = 3600;
/** How long a page has to redeem its ticket. */
export const TICKET_SECONDS = 60;

/**
 * Begins the result of a sign-in, which is the same text as a message and as a URL fragment. A
 * form follows: `state`, and `ticket` or `error` and `error_description`.
 */
export const RESULT_PREFIX = 'silent-token&';

/** Marks a reply to a page for which the server keeps something that `signOut()` must undo. */
export const KEEPS_SIGN_IN_HEADER = 'silent-token-handoff';

/** Asks the server to redeem the code itself, and to answer with the tokens. */
export const REDEEM_PARAM = 'silent_token_redeem';

/** The `typ` of a device key's proof. */
export const PROOF_TYPE = 'silent-token-proof+jwt';
/** The error for a proof that is refused. The page tries once more, by the reply's `Date`. */
export const INVALID_PROOF = 'invalid_proof';
