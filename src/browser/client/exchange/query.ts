import { isFields, isProtocolParam } from '../../../protocol/index.js';
import { refuseOption, type Config } from '../config.js';
import type { TokenOptions } from '../types.js';

/**
 * A query says what a call asks for: the client id, the response type, the scopes and the params.
 * Calls that ask for the same thing in other words get the same text, so it is also the cache's key.
 * An error names a bad option with `optionPrefix` before it.
 */
export function buildQuery(config: Config, options: TokenOptions = {}, optionPrefix = ''): string {
  const scope = options.scope ?? config.scope ?? '';
  if (typeof scope !== 'string') refuseOption(`${optionPrefix}scope`, 'a string');
  if (!isFields(options.params ?? config.params ?? {}))
    refuseOption(`${optionPrefix}params`, 'an object');

  const scopes = new Set(['openid', ...(scope.match(/\S+/g) ?? []).sort()]);
  const query = new URLSearchParams({
    client_id: config.clientId,
    response_type: config.responseType,
    scope: [...scopes].join(' '),
  });
  for (const [name, value] of Object.entries({ ...config.params, ...options.params })) {
    if (isProtocolParam(name))
      refuseOption(`${optionPrefix}params`, `without ${name}, which belongs to the protocol`);
    // Only `resource` may be repeated (RFC 8707 2).
    const values = name === 'resource' ? [value].flat().sort() : [value];
    for (const one of values) {
      if (one == null) continue;
      if (typeof one === 'object') refuseOption(`${optionPrefix}params.${name}`, 'a string');
      query.append(name, `${one}`);
    }
  }
  query.sort();
  return query.toString();
}

/** Adds the parameters that have a value to a URL. The URL's own query is kept (RFC 6749 3.1). */
export function withParams(
  address: string,
  params: string | Record<string, string | undefined>,
): string {
  const url = new URL(address);
  const pairs = typeof params === 'string' ? new URLSearchParams(params) : Object.entries(params);
  for (const [name, value] of pairs) {
    if (!value) continue;
    if (name === 'resource') url.searchParams.append(name, value);
    else url.searchParams.set(name, value);
  }
  return url.href;
}
