import { ClientError, ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import { maskTokens, nowInSeconds } from '../../../../protocol/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { isOutageError, Outage } from '../../support/outage.js';
import type { Refusal } from '../identity.js';

const UNSUPPORTED: [host: RegExp, reason: string][] = [
  [
    /(^|\.)apple\.com$/,
    'Apple is not supported: it needs response_mode=form_post, and a callback that is posted from another site does not bring the cookie that ties it to its browser.',
  ],
  [
    /(^|\.)linkedin\.com$/,
    'LinkedIn is not supported: it refuses PKCE, and calls that a fault in the credentials. It returns no nonce either, so nothing would bind a code to its login.',
  ],
];

/** Why the provider cannot work, if it is one of those that are known not to. */
export function whyUnsupported({ provider }: ProviderSettings): string | undefined {
  const { hostname } = new URL(provider.issuer);
  return UNSUPPORTED.find(([host]) => host.test(hostname))?.[1];
}

/** An `error_description` as one line of the log. It may quote the client secret, `secret`, another token, or the user's address. */
export function providerSaid(
  { clientSecret }: ProviderSettings,
  description: unknown,
  secret?: string | null,
): string {
  if (typeof description !== 'string' || !description.trim()) return '';
  const text = [clientSecret, secret].reduce<string>(
    (said, one) => (one ? said.replaceAll(one, '...') : said),
    description,
  );
  const masked = maskTokens(text.slice(0, 4000)).replace(/[^\s'"(<]+@[^\s'")>]+/g, '...');
  return `It said: ${JSON.stringify(masked.slice(0, 300))}`;
}

/** The `Outage` that openid-client has wrapped, if there is one. */
export function outageIn(error: unknown): Outage | undefined {
  return error instanceof Outage
    ? error
    : error instanceof Error
      ? outageIn(error.cause)
      : undefined;
}

/** The fault, if the provider has refused the broker itself. */
export function credentialsFaultIn(
  settings: ProviderSettings,
  error: unknown,
  secret?: string | null,
): Outage | undefined {
  const body = error instanceof ResponseBodyError ? error : undefined;
  // RFC 6749 5.2 keeps 401 for the client. Auth0 sends it with access_denied.
  const isAboutUs =
    error instanceof WWWAuthenticateChallengeError ||
    /^(invalid|unauthorized)_client$/.test(body?.error ?? '') ||
    (body?.status === 401 && body.error === 'access_denied');
  if (!isAboutUs) return;
  return new Outage(
    'provider',
    502,
    whyUnsupported(settings) ??
      "The provider refused the broker's credentials. Check provider.clientId, SILENT_TOKEN_CLIENT_SECRET, provider.clientAuthentication, and that the client may use the grants authorization_code and refresh_token.",
    // Some providers say the same of a single grant, and only a new login can tell.
    {
      isMisconfigured: true,
      userCanPass: true,
      detail: providerSaid(settings, body?.error_description, secret),
    },
  );
}

/** For a token whose `iat` shows that its times were refused for the clocks' sake. */
export function clockAdvice(issuedAt: unknown): string {
  const ahead = Number(issuedAt) - nowInSeconds();
  return Math.abs(ahead) > 30
    ? `The provider's clock seems to be ${Math.abs(ahead)} s ${ahead > 0 ? 'ahead of' : 'behind'} this machine's. Set both by NTP.`
    : '';
}

function invalidReply({ message, cause }: Error): Outage {
  // The library's messages name a rule, never a value.
  const inner = cause instanceof Error && !(cause instanceof SyntaxError) ? cause : undefined;
  const rule = inner?.message ?? message;
  const { claims, tolerance } = (inner?.cause ?? {}) as {
    claims?: { iat?: number };
    tolerance?: number;
  };
  // For these rules the library looks only at the query, and does not ask the provider.
  const isOfCallback = /parameter|implicit and hybrid flows/.test(rule);
  const advice = rule.includes('"access_token"')
    ? 'It must have an access token. At Azure AD B2C, add the client id to provider.scope.'
    : tolerance && clockAdvice(claims?.iat);
  return new Outage(
    'provider',
    502,
    `${isOfCallback ? "The callback's URL" : "The provider's token reply"} is not valid: ${rule}. ${advice || ''}`.trim(),
    { isBadCode: true },
  );
}

/** For a failure of userinfo that is no outage. */
export function whyNoUserInfo(error: unknown): string {
  if (error instanceof WWWAuthenticateChallengeError) return "it refused the login's access token";
  // OpenID Connect Core 5.3.2
  if (error instanceof ClientError && error.code === 'OAUTH_JSON_ATTRIBUTE_COMPARISON_FAILED')
    return 'it names another "sub" than the id_token does';
  return 'its reply is not valid';
}

/** The token endpoint's refusal of `secret`, a code or a refresh token. Throws for any other failure. */
export function refusalIn(
  settings: ProviderSettings,
  error: unknown,
  secret: string | null,
): Refusal {
  const outage = outageIn(error) ?? credentialsFaultIn(settings, error, secret);
  if (outage) throw outage;
  if (!(error instanceof ResponseBodyError)) throw invalidReply(error as Error);
  const word = /^\w{1,64}$/.test(error.error) ? error.error : 'an_error';
  const said = providerSaid(settings, error.error_description, secret);
  if (!isOutageError(word)) return { refusal: word, said };
  throw new Outage('provider', 502, `The provider's token endpoint answered ${word}.`, {
    detail: said,
  });
}
