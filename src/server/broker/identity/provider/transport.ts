import { parseSecureUrl, readBytes, toSeconds } from '../../../../protocol/index.js';
import type { Observer } from '../../../shared/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { misconfigured, Outage } from '../../support/outage.js';
import { REFRESH_TIMEOUT_MS } from '../../support/time.js';
import { createConnection } from './connection.js';

const MAX_REPLY_BYTES = 2 ** 20;
const USUAL_PAUSE_SECONDS = 2;
const MAX_PAUSE_SECONDS = 30;

export type Transport = (
  url: string,
  init: { method?: string; headers?: HeadersInit; body?: unknown },
) => Promise<Response>;

/** The only way to the provider. Whatever is no answer to the question becomes an `Outage`. */
export function createTransport(settings: ProviderSettings, observer: Observer): Transport {
  const { timeoutMs } = settings;
  const send = createConnection(settings);

  async function exchange(url: string, init: RequestInit, limitMs: number): Promise<Response> {
    const startedAt = performance.now();
    let status: number | undefined;
    try {
      const response = await send(url, {
        ...init,
        redirect: 'manual',
        signal: AbortSignal.timeout(limitMs),
      });
      const bytes = await readBytes(response.body, MAX_REPLY_BYTES);
      if (!bytes)
        throw new Outage(
          'provider',
          502,
          `The provider's reply from ${new URL(url).pathname} is over 1 MiB. Have it put fewer claims, such as groups, into its tokens.`,
        );
      status = response.status;
      return new Response(bytes.length ? bytes : null, response);
    } catch (error) {
      if (error instanceof Outage) throw error;
      const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
      if (name === 'TimeoutError')
        throw new Outage('provider', 504, 'The provider did not answer in time.');
      throw new Outage(
        'provider',
        502,
        `The provider could not be reached (${cause?.code ?? name}).`,
      );
    } finally {
      observer.providerCall(status, startedAt);
    }
  }

  return async (url, { method, headers, body }) => {
    if (!parseSecureUrl(url))
      throw misconfigured("The provider's discovery names an endpoint that is not https.");
    const refreshing =
      body instanceof URLSearchParams && body.get('grant_type') === 'refresh_token';
    const limitMs = refreshing ? Math.max(timeoutMs, REFRESH_TIMEOUT_MS) : timeoutMs;
    const response = await exchange(url, { method, headers, body: body as BodyInit }, limitMs);
    const { status } = response;
    if (status === 429) {
      const asked = toSeconds(response.headers.get('retry-after')) ?? USUAL_PAUSE_SECONDS;
      const pauseMs = Math.min(MAX_PAUSE_SECONDS, asked) * 1000;
      throw new Outage('provider', 503, 'The provider is limiting our rate.', { pauseMs });
    }
    if (status >= 500)
      throw new Outage(
        'provider',
        status === 504 ? 504 : 502,
        `The provider answered with HTTP ${status}.`,
      );
    return response;
  };
}
