import { createRemoteJWKSet, customFetch as keysFetch } from 'jose';
import {
  allowInsecureRequests,
  clockTolerance,
  customFetch,
  discovery,
  type Configuration,
} from 'openid-client';
import { isKeySet, parseObject, parseSecureUrl } from '../../../../protocol/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';
import { misconfigured } from '../../support/outage.js';
import { outageIn } from './failures.js';
import type { Transport } from './transport.js';

export const CLOCK_TOLERANCE_SECONDS = 60;
const REDISCOVER_MS = 3_600_000;

/** The provider as its discovery document describes it. */
export interface Discovered {
  client: Configuration;
  keys: ReturnType<typeof createRemoteJWKSet>;
}

async function discover(
  { provider, clientAuth }: ProviderSettings,
  transport: Transport,
): Promise<Discovered> {
  const issuer = new URL(provider.issuer);
  const client = await discovery(
    issuer,
    provider.clientId,
    { [clockTolerance]: CLOCK_TOLERANCE_SECONDS },
    clientAuth,
    {
      [customFetch]: transport,
      // The transport holds plain http to loopback.
      execute: issuer.protocol === 'http:' ? [allowInsecureRequests] : [],
    },
  ).catch((error: Error) => {
    const found = (error.cause as { body?: { issuer?: unknown } } | undefined)?.body?.issuer;
    throw (
      outageIn(error) ??
      misconfigured(
        typeof found === 'string'
          ? `provider.issuer is ${provider.issuer}, but the provider calls itself ${JSON.stringify(found.slice(0, 200))}. Use that.`
          : `There is no discovery document under provider.issuer, ${provider.issuer}. Check its path.`,
      )
    );
  });
  const metadata = client.serverMetadata();
  const [keysUrl, ...others] = [
    metadata.jwks_uri,
    metadata.authorization_endpoint,
    metadata.token_endpoint,
  ].map(parseSecureUrl);
  if (!keysUrl || others.includes(undefined)) {
    throw misconfigured(
      "The provider's discovery needs an https jwks_uri, authorization_endpoint and token_endpoint.",
    );
  }
  const fetchKeys: Transport = async (...request) => {
    const response = await transport(...request);
    if (response.status === 200 && isKeySet(parseObject(await response.clone().text())))
      return response;
    throw misconfigured(
      `There is no key set at ${keysUrl.origin}${keysUrl.pathname} (HTTP ${response.status}). Check the jwks_uri in the provider's discovery, and that the broker can reach it.`,
    );
  };
  // A short pause, or a logout token would be refused for half a minute after the provider's keys have changed.
  return {
    client,
    keys: createRemoteJWKSet(keysUrl, { [keysFetch]: fetchKeys, cooldownDuration: 1000 }),
  };
}

/** Discovers on first use, and again each hour. Meanwhile, and if that fails, the last result serves. */
export function createDiscovery(
  settings: ProviderSettings,
  transport: Transport,
): () => Promise<Discovered> {
  let known: Discovered | undefined;
  let loading: Promise<Discovered> | undefined;
  let loadedAt = 0;

  return async () => {
    if (!loading && (!known || Date.now() - loadedAt > REDISCOVER_MS)) {
      loadedAt = Date.now();
      loading = discover(settings, transport)
        .then((found) => (known = found))
        .finally(() => (loading = undefined));
      loading.catch(() => {});
    }
    return known ?? (loading as Promise<Discovered>);
  };
}
