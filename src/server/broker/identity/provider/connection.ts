import type { Dispatcher } from 'undici';
import { isLoopback } from '../../../../protocol/index.js';
import type { ProviderSettings } from '../../config/provider-settings.js';

export type Send = (url: string, init: RequestInit) => Promise<Response>;

/** Sends what is for the issuer's origin to `upstream` instead, as a TLS terminator would. */
function toUpstream(agent: Dispatcher, upstream: string, { host, protocol }: URL): Dispatcher {
  return agent.compose((dispatch) => (options, handler) => {
    const forwarded = {
      host,
      'x-forwarded-host': host,
      'x-forwarded-proto': protocol.slice(0, -1),
    };
    const headers = { ...(options.headers as Record<string, string>), ...forwarded };
    return dispatch({ ...options, origin: upstream, headers }, handler);
  });
}

/** The way to the provider: direct, through `HTTPS_PROXY`, or to `provider.upstream`. */
export function createConnection({ provider }: ProviderSettings): Send {
  const httpsProxy = (process.env.https_proxy || process.env.HTTPS_PROXY)?.trim();
  const issuer = new URL(provider.issuer);
  const upstream = provider.upstream && new URL(provider.upstream).origin;
  const dispatchers: { upstream?: Dispatcher; proxy?: Dispatcher } = {};

  return async (url, init) => {
    const target = new URL(url);
    const isUpstreams = upstream && target.origin === issuer.origin;
    if (!isUpstreams && (!httpsProxy || isLoopback(target))) return fetch(url, init);
    const undici = await import('undici');
    // The agent reads NO_PROXY itself.
    const dispatcher = isUpstreams
      ? (dispatchers.upstream ??= toUpstream(new undici.Agent(), upstream, issuer))
      : (dispatchers.proxy ??= new undici.EnvHttpProxyAgent({
          httpsProxy: httpsProxy?.includes('://') ? httpsProxy : `http://${httpsProxy}`,
        }));
    return (undici.fetch as unknown as Send)(url, { ...init, dispatcher } as RequestInit);
  };
}
