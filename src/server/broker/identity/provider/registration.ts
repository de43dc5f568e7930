import { parseUrl, randomValue } from '../../../../protocol/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { misconfigured, Outage } from '../../support/outage.js';
import { scopesIn } from '../../support/text.js';
import { providerSaid, whyUnsupported } from './failures.js';
import type { Provider } from './provider.js';

const KEEP_GOOD_MS = 3_600_000;
const KEEP_BAD_MS = 5000;
const ERROR_PATH = /\/errors?(\.\w+|\/)?$/i;
const ABOUT_REDIRECT_URI = /(redirect|callback)[\s_-]?(uri|url)?[\s_-]?mismatch|authError=/i;

/** The fix for an error with which the provider ended a login, if the fault is the operator's. */
export function adviceOn(error: string, description?: string | null): string | undefined {
  if (description?.includes('form_post'))
    return 'It needs response_mode=form_post, which the broker does not support.';
  if (description?.includes('code_challenge'))
    return 'If it refuses PKCE, set provider.pkce to false. If it demands PKCE, leave that option out.';
  if (error === 'invalid_scope' || description?.includes('AADSTS650053'))
    return "Check provider.scope and the clients' scopes against what the provider allows this client. Scopes of your own API belong in apis.";
  if (error === 'invalid_target')
    return "Check the clients' resources against the APIs that the provider knows.";
  if (
    /^(unauthorized_client|invalid_client|unsupported_response_type|invalid_request)$/.test(error)
  ) {
    return 'Check provider.clientId and provider.params, and that the client may use the authorization code flow.';
  }
}

/** What the operator can try when the token endpoint refuses a login's code with this error. */
export function adviceOnRefusedCode(
  settings: ProviderSettings,
  callbackUrl: string,
  error: string,
): string {
  const advice =
    adviceOn(error) ??
    `If this happens to everyone, check that ${callbackUrl} is the redirect URI there.`;
  // IdentityServer3 refuses a code_verifier from a client whose flow has no PKCE.
  const mayBePkce = settings.provider.pkce && /^invalid_(grant|request)$/.test(error);
  return mayBePkce
    ? `${advice} Also let this client use PKCE there, or set provider.pkce to false.`
    : advice;
}

/** What the operator wants of every login. */
export function baseLoginParams({ provider }: ProviderSettings): URLSearchParams {
  const scope = [...new Set(['openid', ...scopesIn(provider.scope)])].join(' ');
  return new URLSearchParams({ ...provider.params, scope });
}

/**
 * A provider that does not know the redirect URI shows its own error page, and must not send the
 * user back (RFC 6749 4.1.2.1). So the broker tries a login itself. Only a plain refusal counts.
 */
export async function findLoginFault(
  settings: ProviderSettings,
  provider: Provider,
  params: URLSearchParams,
  redirectUri = provider.callbackUrl,
): Promise<Outage | undefined> {
  const url = new URL(await provider.loginUrl(params, randomValue(), randomValue()));
  url.searchParams.set('redirect_uri', redirectUri);
  const response = await provider
    .transport(url.href, { headers: { accept: 'text/html' } })
    .catch(() => {});
  if (!response) return;
  const { status, headers } = response;
  const location = headers.get('location') ?? '';
  const target = location ? parseUrl(location, url.href) : undefined;
  const description = target?.searchParams.get('error_description');
  const said = providerSaid(settings, description);
  if (location.startsWith(redirectUri)) {
    const error = target?.searchParams.get('error');
    const advice = error && adviceOn(error, description);
    return advice
      ? misconfigured(`The provider refuses the login with ${error}. ${advice}`, said)
      : undefined;
  }

  const isErrorPage =
    !!target && (ERROR_PATH.test(target.pathname) || target.searchParams.has('error'));
  if (
    status === 400 ||
    isErrorPage ||
    ABOUT_REDIRECT_URI.test(status >= 400 ? await response.text() : location)
  ) {
    return misconfigured(
      whyUnsupported(settings) ??
        `The provider refuses the login. Check provider.clientId, and register ${provider.callbackUrl} there as a redirect URI.`,
      said,
    );
  }
}

/** Throws that fault. The answer is kept, so that sign-ins do not add to the provider's load. */
export function createRegistrationCheck(
  settings: ProviderSettings,
  provider: Provider,
): () => Promise<void> {
  let finding: Promise<Outage | undefined> | undefined;
  let until = 0;
  return async () => {
    if (!finding || Date.now() > until) {
      until = Infinity;
      finding = findLoginFault(settings, provider, baseLoginParams(settings));
      finding.then(
        (fault) => (until = Date.now() + (fault ? KEEP_BAD_MS : KEEP_GOOD_MS)),
        () => (until = 0),
      );
    }
    const fault = await finding;
    if (fault) throw fault;
  };
}
