import { isFields, isProtocolParam } from '../../../protocol/index.js';
import { refuse, type Config } from '../config.js';
import type { TokenOptions } from '../types.js';

/**
 * What a call asks for, as a query string. Calls that ask for the same thing in other words get
 * the same text, so it is also the cache key.
 */
export function buildQuery(config: Config, options: TokenOptions = {}): string {
  const scope = options.scope ?? config.scope ?? '';
  if (typeof scope !== 'string') refuse('scope', 'a string');
  if (!isFields(options.params ?? config.params ?? {})) refuse('params', 'an object');

  const query = new URLSearchParams({
    client_id: config.clientId,
    response_type: config.responseType,
    scope: [...new Set(['openid', ...(scope.match(/\S+/g) ?? []).sort()])].join(' '),
  });
  for (const [name, value] of Object.entries({ ...config.params, ...options.params })) {
    if (isProtocolParam(name)) refuse('params', `without ${name}, which belongs to the protocol`);
    // RFC 8707 2: the one parameter that may be repeated.
    for (const item of name === 'resource' ? [value].flat().sort() : [value]) {
      if (item == null) continue;
      if (typeof item === 'object') refuse(`params.${name}`, 'a string');
      query.append(name, `${item}`);
    }
  }
  query.sort();
  return query.toString();
}

/** An endpoint's URL with parameters added. Its own query is kept (RFC 6749 3.1). */
export function withParams(
  endpoint: string,
  query: string,
  params: Record<string, string | undefined> = {},
): string {
  const url = new URL(endpoint);
  for (const [name, value] of [...new URLSearchParams(query), ...Object.entries(params)]) {
    if (value) url.searchParams[name === 'resource' ? 'append' : 'set'](name, value);
  }
  return url.href;
}
