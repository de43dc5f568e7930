import { parseUrl, randomValue } from '../../../protocol/index.js';
import { misconfigured, type Outage } from '../outage.js';
import { scopesIn, type Settings } from '../settings.js';
import type { Provider } from './index.js';

const KEEP_GOOD_MS = 3_600_000;
const KEEP_BAD_MS = 5000;
const ABOUT_REDIRECT_URI = /(redirect|callback)[\s_-]?(uri|url)?[\s_-]?mismatch|authError=/i;

/** The fix for an error with which the provider ended a login, if the fault is the operator's. */
export function adviceOn(error: string): string | undefined {
  if (error === 'invalid_scope')
    return "Check provider.scope and the clients' scopes against what the provider allows this client.";
  if (error === 'invalid_target')
    return "Check the clients' resources against the APIs that the provider knows.";
  if (
    /^(unauthorized_client|invalid_client|unsupported_response_type|invalid_request)$/.test(error)
  ) {
    return 'Check provider.clientId and provider.params, and that the client may use the authorization code flow.';
  }
}

/** What the operator wants of every login. */
export function baseLoginParams({ provider }: Settings): URLSearchParams {
  const scope = [...new Set(['openid', ...scopesIn(provider.scope)])].join(' ');
  return new URLSearchParams({ ...provider.params, scope });
}

/**
 * A provider that does not know the redirect URI shows its own error page, and must not send the
 * user back (RFC 6749 4.1.2.1). So the broker tries a login itself. Only a plain refusal counts.
 */
export async function findRegistrationFault(
  settings: Settings,
  provider: Provider,
): Promise<Outage | undefined> {
  const url = await provider.loginUrl(baseLoginParams(settings), randomValue(), randomValue());
  const response = await provider
    .transport(url, { headers: { accept: 'text/html' } })
    .catch(() => {});
  if (!response) return;
  const { status, headers } = response;
  const location = headers.get('location') ?? '';
  const error =
    location.startsWith(provider.callbackUrl) && parseUrl(location)?.searchParams.get('error');
  const advice = error && adviceOn(error);
  if (advice) return misconfigured(`The provider refuses the login with ${error}. ${advice}`);

  const said = status >= 400 ? await response.text() : location;
  if (status === 400 || ABOUT_REDIRECT_URI.test(said)) {
    return misconfigured(
      `The provider refuses the login. Check provider.clientId, and register ${provider.callbackUrl} there as a redirect URI.`,
    );
  }
}

/** Throws that fault. The answer is kept, so that sign-ins do not add to the provider's load. */
export function createRegistrationCheck(
  settings: Settings,
  provider: Provider,
): () => Promise<void> {
  let finding: Promise<Outage | undefined> | undefined;
  let until = 0;
  return async () => {
    if (!finding || Date.now() > until) {
      until = Infinity;
      finding = findRegistrationFault(settings, provider);
      finding.then(
        (fault) => (until = Date.now() + (fault ? KEEP_BAD_MS : KEEP_GOOD_MS)),
        () => (until = 0),
      );
    }
    const fault = await finding;
    if (fault) throw fault;
  };
}
