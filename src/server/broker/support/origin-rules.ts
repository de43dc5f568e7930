import { getDomain } from 'tldts';
import { isLoopback, parseUrl } from '../../../protocol/index.js';

// A rule is an origin, or a pattern with one star: for the first label, or for the port on loopback.

/** The rules that an origin would meet: itself, and the patterns that stand for it. */
export function rulesMetBy(origin: string): string[] {
  const url = parseUrl(origin);
  // Only a browser's own spelling counts, so that no other text passes for an origin.
  if (url?.origin !== origin || origin.includes('*')) return [];
  const byLabel = origin.replace(/^https:\/\/[\w-]{1,63}\./, 'https://*.');
  return [origin, byLabel, ...(isLoopback(url) ? [`${url.protocol}//${url.hostname}:*`] : [])];
}

/** A host name with a final dot is the same host to DNS, and to a user who reads it. */
export function withoutFinalDots(hostOrOrigin: string): string {
  return hostOrOrigin.replace(/(?<!\.)\.+(:\d+)?$/, '$1');
}

/** The domain that one owner has, by the Public Suffix List with its shared hosts. None for an IP address. */
export function registrableDomainOf(hostname: string): string | undefined {
  return (
    getDomain(withoutFinalDots(hostname), { allowPrivateDomains: true, extractHostname: false }) ??
    undefined
  );
}
