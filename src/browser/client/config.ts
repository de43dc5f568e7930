import {
  isKeySet,
  MEDIA_TYPES,
  parseSecureUrl,
  toSeconds,
  withoutFinalSlash,
} from '../../protocol/index.js';
import { fail } from './errors.js';
import type { ClientOptions } from './types.js';

type Defaulted = 'issuer' | 'responseType' | 'tokenFormat' | 'timeoutMs' | 'clockToleranceSeconds';

/** Options that are checked, with defaults filled in. `authority` has no final slash. */
export type Config = Omit<ClientOptions, 'apiUrls'> &
  Required<Pick<ClientOptions, Defaulted>> & {
    apiUrls: URL[];
    /** From embed.js, which may change it later. It is no part of a token's request. */
    language?: { tag?: string };
  };

/** A longer delay overflows `setTimeout`, which then fires at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export function refuse(option: string, rule: string): never {
  fail('invalid_config', `The option ${option} must be ${rule}.`);
}

export function text(option: string, value: unknown): string {
  return (typeof value === 'string' && value.trim()) || refuse(option, 'a non-empty string');
}

export function oneOf<T extends string>(
  option: string,
  value: T | undefined,
  allowed: readonly T[],
  reason = '',
): T {
  const chosen = text(option, value ?? allowed[0]).toLowerCase() as T;
  return allowed.includes(chosen) ? chosen : refuse(option, allowed.join(' or ') + reason);
}

function url(option: string, value: unknown): URL {
  return parseSecureUrl(value) ?? refuse(option, 'an https URL (http only on localhost)');
}

function number(option: string, value: unknown, least: number): number {
  const parsed = toSeconds(value) ?? -1;
  return parsed >= least ? parsed : refuse(option, `a number, ${least} or more`);
}

export function readConfig(options: ClientOptions): Config {
  const { authority, issuer, jwks, apiUrls = [] } = options ?? {};
  const base = withoutFinalSlash(url('authority', authority).href);
  if (/[?#]/.test(base)) refuse('authority', 'without a query or fragment');
  if (!Array.isArray(apiUrls)) refuse('apiUrls', 'an array');
  if (jwks && !isKeySet(jwks)) {
    refuse('jwks', 'a key set: { keys: [...] }');
  }
  const config: Config = {
    ...options,
    authority: base,
    clientId: text('clientId', options.clientId),
    // With no discovery `iss` must match exactly, so the slash stays as it was typed.
    issuer: text('issuer', issuer ?? base + (/\/\s*$/.test(authority) ? '/' : '')),
    responseType: oneOf(
      'responseType',
      options.responseType,
      ['id_token', 'code'],
      ': access tokens do not belong in an authorize reply (RFC 9700 2.1.2)',
    ),
    tokenFormat: oneOf('tokenFormat', options.tokenFormat, Object.keys(MEDIA_TYPES) as ['json']),
    apiUrls: apiUrls.map((apiUrl) => url('apiUrls', apiUrl)),
    timeoutMs: Math.min(number('timeoutMs', options.timeoutMs ?? 10_000, 1), MAX_TIMEOUT_MS),
    clockToleranceSeconds: number('clockToleranceSeconds', options.clockToleranceSeconds ?? 60, 0),
  };
  for (const option of ['authorizationEndpoint', 'tokenEndpoint', 'jwksUri'] as const) {
    if (options[option] != null) config[option] = url(option, options[option]).href;
  }
  return config;
}
