import type { Call } from '../../shared/index.js';

/** The headers of a request that a request of our own to the provider needs too, and no others. */
export function addressHeaders({ headers }: Pick<Call, 'headers'>): Map<string, string> {
  const isNeeded = /^(host|x-forwarded-(host|proto|port|for)|x-request-id)$/;
  return new Map([...headers].filter(([name]) => isNeeded.test(name)));
}
