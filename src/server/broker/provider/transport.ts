import { ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import type { Observer } from '../../shared/index.js';
import { parseSecureUrl, readBytes, toSeconds } from '../../../protocol/index.js';
import { misconfigured, Outage } from '../outage.js';
import type { Settings } from '../settings.js';

const MAX_REPLY_BYTES = 2 ** 20;
/** A refresh outlasts the page's patience, because its reply may hold the only usable token. */
export const REFRESH_TIMEOUT_MS = 20_000;
const USUAL_PAUSE_SECONDS = 2;
const MAX_PAUSE_SECONDS = 30;

/**
 * The errors that are about the grant. Any other may pass, and must not end a session. Our requests
 * are well-formed, so `invalid_request` is some providers' word for a token that they do not know.
 */
const REFUSALS = /^(invalid_(grant|request|token|scope|target)|access_denied|\w+_required)$/;

export type Transport = (
  url: string,
  init: { method?: string; headers?: HeadersInit; body?: unknown },
) => Promise<Response>;

/** The only way to the provider. Whatever is no answer to the question becomes an `Outage`. */
export function createTransport({ timeoutMs }: Settings, observer: Observer): Transport {
  let pausedUntil = 0;

  async function exchange(url: string, init: RequestInit, limitMs: number): Promise<Response> {
    const startedAt = performance.now();
    let status: number | undefined;
    try {
      const response = await fetch(url, {
        ...init,
        redirect: 'manual',
        signal: AbortSignal.timeout(limitMs),
      });
      const bytes = await readBytes(response.body, MAX_REPLY_BYTES);
      if (!bytes) throw new RangeError('over 1 MiB');
      status = response.status;
      return new Response(bytes.length ? bytes : null, response);
    } catch (error) {
      const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
      if (name === 'TimeoutError') throw new Outage(504, 'The provider did not answer in time.');
      throw new Outage(502, `The provider could not be reached (${cause?.code ?? name}).`);
    } finally {
      observer.providerCall(status, startedAt);
    }
  }

  return async (url, { method, headers, body }) => {
    if (!parseSecureUrl(url))
      throw misconfigured("The provider's discovery names an endpoint that is not https.");
    if (Date.now() < pausedUntil) throw new Outage(503, 'The provider is limiting our rate.');
    const refreshing =
      body instanceof URLSearchParams && body.get('grant_type') === 'refresh_token';
    const limitMs = refreshing ? Math.max(timeoutMs, REFRESH_TIMEOUT_MS) : timeoutMs;
    const response = await exchange(url, { method, headers, body: body as BodyInit }, limitMs);
    const { status } = response;
    if (status === 429) {
      pausedUntil =
        Date.now() +
        Math.min(
          MAX_PAUSE_SECONDS,
          toSeconds(response.headers.get('retry-after')) ?? USUAL_PAUSE_SECONDS,
        ) *
          1000;
      throw new Outage(503, 'The provider is limiting our rate.');
    }
    if (status >= 500)
      throw new Outage(status === 504 ? 504 : 502, `The provider answered with HTTP ${status}.`);
    return response;
  };
}

/** The `Outage` that openid-client has wrapped, if there is one. */
export function outageIn(error: unknown): Outage | undefined {
  return error instanceof Outage
    ? error
    : error instanceof Error
      ? outageIn(error.cause)
      : undefined;
}

function oauthErrorIn(error: unknown): string | false {
  return error instanceof ResponseBodyError && /^\w{1,64}$/.test(error.error) && error.error;
}

/** The fault, if the provider has refused the broker itself. */
export function credentialsFaultIn(error: unknown): Outage | undefined {
  const word = oauthErrorIn(error);
  if (
    error instanceof WWWAuthenticateChallengeError ||
    word === 'invalid_client' ||
    word === 'unauthorized_client'
  ) {
    return misconfigured(
      "The provider refused the broker's credentials. Check provider.clientId, SILENT_TOKEN_CLIENT_SECRET, provider.clientAuthentication, and that the client may use the grants authorization_code and refresh_token.",
    );
  }
}

/** The OAuth error with which the token endpoint refused a grant. Throws for any other failure. */
export function refusalIn(error: unknown): string {
  const fault = credentialsFaultIn(error);
  if (fault) throw fault;
  const word = oauthErrorIn(error);
  if (word && REFUSALS.test(word)) return word;
  if (word) throw new Outage(502, `The provider's token endpoint answered ${word}.`);
  // The library's messages name a rule, never a value.
  const { message, cause } = error as Error;
  const detail =
    cause instanceof Error && !(cause instanceof SyntaxError) ? cause.message : message;
  throw outageIn(error) ?? new Outage(502, `The provider's token reply is not valid: ${detail}.`);
}
