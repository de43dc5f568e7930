import { send } from '../../support/http.js';

/** Sends a request straight to the provider, as its TLS terminator would pass it on. */
export const sendToProvider = ({ sites, upstream }, path, { headers, ...options }) =>
  send(upstream.url + path, {
    ...options,
    headers: { host: new URL(sites.id).host, 'x-forwarded-proto': 'https', ...headers },
  });
