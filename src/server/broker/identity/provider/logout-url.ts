import { buildEndSessionUrl } from 'openid-client';
import type { ProviderSettings } from '../../config/provider-settings.js';
import type { Provider } from './provider.js';

const MAX_HINT_LENGTH = 2400;

/** Where the provider logs a user out (RP-Initiated Logout 2). */
export async function providerLogoutUrl(
  settings: ProviderSettings,
  provider: Provider,
  idToken: string | undefined,
  returns: boolean,
): Promise<string | undefined> {
  const { logoutUrl, clientId } = settings.provider;
  const here = `${settings.issuer}/logout`;
  // nginx refuses a reply whose headers are over 4 KiB. Without a hint the provider asks the user.
  const hint = idToken && idToken.length <= MAX_HINT_LENGTH ? idToken : undefined;
  if (logoutUrl) {
    // Okta shows an error to a sign-out with no hint, so the user is not sent there.
    if (!hint && logoutUrl.includes('{idToken}')) return;
    return logoutUrl
      .replaceAll('{clientId}', encodeURIComponent(clientId))
      .replaceAll('{returnUrl}', encodeURIComponent(here))
      .replaceAll('{idToken}', encodeURIComponent(hint ?? ''));
  }
  const { client } = await provider.discover();
  if (!client.serverMetadata().end_session_endpoint) return;
  return buildEndSessionUrl(client, {
    ...(hint && { id_token_hint: hint }),
    ...(returns && { post_logout_redirect_uri: here }),
  }).href;
}

export async function hasLogout(
  { provider: config }: ProviderSettings,
  provider: Provider,
): Promise<boolean> {
  return !!(
    config.logoutUrl ?? (await provider.discover()).client.serverMetadata().end_session_endpoint
  );
}

export async function logoutTakesHint(
  settings: ProviderSettings,
  provider: Provider,
): Promise<boolean> {
  return (
    settings.provider.logoutUrl?.includes('{idToken}') ?? (await hasLogout(settings, provider))
  );
}
