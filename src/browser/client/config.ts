import {
  isKeySet,
  parseSecureUrl,
  toSeconds,
  withoutFinalSlash,
  type TokenFormat,
} from '../../protocol/index.js';
import { fail } from './errors.js';
import { warnOfMisspeltOptions } from './misspelt-options.js';
import type { ClientOptions } from './types.js';

type Defaulted = 'issuer' | 'responseType' | 'tokenFormat' | 'timeoutMs' | 'clockToleranceSeconds';

/** The config is the options, checked and with defaults. Its `authority` has no final slash. */
export type Config = ClientOptions &
  Required<Pick<ClientOptions, Defaulted>> & {
    /** In storage, this text tells one client from the site's others. */
    clientKey: string;
    /** Only embed.js gives a language, and a later load of it may change the tag. */
    language?: { tag?: string };
  };

/** A longer delay overflows `setTimeout`, which then fires at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const TOKEN_FORMATS: TokenFormat[] = ['json', 'xml', 'form'];

export function readConfig(options: ClientOptions): Config {
  warnOfMisspeltOptions(options ?? {}, 'createClient');
  const authority = withoutFinalSlash(readUrl('authority', options?.authority).href);
  if (/[?#]/.test(authority)) refuseOption('authority', 'without a query or fragment');
  const { jwks, onEvent, timeoutMs, clockToleranceSeconds } = options;
  if (onEvent != null && typeof onEvent !== 'function') refuseOption('onEvent', 'a function');
  if (jwks && !isKeySet(jwks)) refuseOption('jwks', 'a key set: { keys: [...] }');
  const clientId = readText('clientId', options.clientId);
  // Without discovery a token's `iss` must match exactly, so a final slash stays as it was typed.
  const typedAuthority = /\/\s*$/.test(options.authority) ? `${authority}/` : authority;

  const config: Config = {
    ...options,
    authority,
    clientId,
    clientKey: `${authority} ${clientId}`,
    issuer: readText('issuer', options.issuer ?? typedAuthority),
    responseType: readChoice(
      'responseType',
      options.responseType ?? 'id_token',
      ['id_token', 'code'],
      ': access tokens do not belong in an authorize reply (RFC 9700 2.1.2)',
    ),
    tokenFormat: readChoice('tokenFormat', options.tokenFormat ?? 'json', TOKEN_FORMATS),
    timeoutMs: Math.min(readNumber('timeoutMs', timeoutMs ?? 10_000, 1), MAX_TIMEOUT_MS),
    clockToleranceSeconds: readNumber('clockToleranceSeconds', clockToleranceSeconds ?? 60, 0),
  };
  for (const option of ['authorizationEndpoint', 'tokenEndpoint', 'jwksUri'] as const) {
    if (options[option] != null) config[option] = readUrl(option, options[option]).href;
  }
  return config;
}

/** Gives the language of the server's own pages. The page's `params` win over embed.js. */
export function uiLocalesOf({ params, language }: Config): string | undefined {
  return (params?.ui_locales as string | undefined) ?? language?.tag;
}

export function refuseOption(option: string, rule: string): never {
  fail('invalid_config', `The option ${option} must be ${rule}.`);
}

export function readChoice<T extends string>(
  option: string,
  value: T,
  allowed: readonly T[],
  explanation = '',
): T {
  const choice = readText(option, value).toLowerCase() as T;
  if (!allowed.includes(choice)) refuseOption(option, allowed.join(' or ') + explanation);
  return choice;
}

function readText(option: string, value: unknown): string {
  if (typeof value !== 'string' || !value.trim()) refuseOption(option, 'a non-empty string');
  return value.trim();
}

export function readUrl(option: string, value: unknown): URL {
  return parseSecureUrl(value) ?? refuseOption(option, 'an https URL (http only on localhost)');
}

/** A script tag gives its numbers as text. */
function readNumber(option: string, value: unknown, least: number): number {
  const number = toSeconds(value);
  if (number === undefined || number < least) refuseOption(option, `a number, ${least} or more`);
  return number;
}
