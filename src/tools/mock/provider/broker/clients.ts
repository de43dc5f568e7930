import { isFields, isLoopback, parseSecureUrl, type Clients } from '../../../../protocol/index.js';
import type { MockClient, MockProviderOptions } from '../types.js';

export type BrokerClients = Readonly<Record<string, MockClient>>;

const LISTS = ['scopes', 'resources', 'claims'] as const;
const BROKERS_FIELDS = [...LISTS, 'consent', 'name'] as const;

/** A bad list gives no rules, and is left for the middleware to refuse. */
function rulesOf(list: unknown): string[] {
  return Array.isArray(list) ? list.map((rule) => String(rule).trim()) : [];
}

function isPattern(rule: string): boolean {
  return /^[^/]*\/\/[^/]*\*/.test(rule);
}

function needsBroker(client: MockClient | undefined): boolean {
  return (
    BROKERS_FIELDS.some((field) => client?.[field] !== undefined) ||
    rulesOf(client?.origins).some(isPattern)
  );
}

/**
 * The clients, if the mock is to act as a broker for them.
 * @throws TypeError that names a bad option.
 */
export function readBrokerClients(options: MockProviderOptions): BrokerClients | undefined {
  const { clients, broker = Object.values(clients ?? {}).some(needsBroker) } = options;
  if (typeof broker !== 'boolean') throw new TypeError('broker must be true or false.');
  if (!broker) return;
  if (!isFields(clients)) throw new TypeError("With broker, clients must be the broker's clients.");
  for (const [id, client] of Object.entries(clients)) {
    for (const field of LISTS) {
      const list: unknown = client?.[field] ?? [];
      if (!Array.isArray(list) || list.some((item) => typeof item !== 'string'))
        throw new TypeError(`clients.${id}.${field} must be an array of strings.`);
    }
  }
  return Object.fromEntries(Object.entries(clients).map(([id, client]) => [id.trim(), client]));
}

/** The URL that a pattern stands for on this origin: none if the origin does not match it. */
function fillIn(pattern: string, origin: string): string[] {
  const url = new URL(origin);
  const matched = [
    origin.replace(/^https:\/\/[\w-]+\./, 'https://*.'),
    ...(isLoopback(url) ? [`${url.protocol}//${url.hostname}:*`] : []),
  ];
  const [, start = '', rest = ''] = /^([^/]*\/\/[^/?]*)(.*)$/.exec(pattern) ?? [];
  return matched.includes(start.toLowerCase()) ? [origin + rest] : [];
}

/** The middleware takes no patterns, so each is spelled out for the origins that have asked. */
export function withoutPatterns(clients: BrokerClients, askers: Iterable<string>): Clients {
  return Object.fromEntries(
    Object.entries(clients).map(([id, client]) => {
      // One origin for each rule, so that a good pattern never comes out empty.
      const examples = [...rulesOf(client?.origins), ...rulesOf(client?.returnUrls)].flatMap(
        (rule) => parseSecureUrl(rule.replace('//*.', '//any.').replace(':*', ''))?.origin ?? [],
      );
      const origins = [...askers, ...examples];
      const spellOut = (list: readonly string[]): readonly string[] =>
        rulesOf(list).some(isPattern)
          ? rulesOf(list).flatMap((rule) => {
              const urls = origins.flatMap((origin) => fillIn(rule, origin));
              return isPattern(rule) && urls.length ? urls : rule;
            })
          : list;
      return [
        id,
        { origins: spellOut(client?.origins), returnUrls: spellOut(client?.returnUrls ?? []) },
      ];
    }),
  );
}
