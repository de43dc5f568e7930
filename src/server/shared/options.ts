import {
  isFields,
  parseSecureUrl,
  pathUnder,
  routeOf,
  toSeconds,
  withoutFinalSlash,
  type Clients,
} from '../../protocol/index.js';
import type { Admission, Front } from './front.js';
import { PLAIN_PAGES } from './pages/index.js';

/** Takes what the operator should know. A message never holds a token, a code or a cookie. */
export type Log = (message: string) => void;

export const logToConsole: Log = (message) => console.warn(`silent-token: ${message}`);

/** Where the provider is, and who may ask it. */
export interface SiteOptions {
  /** The provider's address as browsers see it. */
  publicUrl: string;
  /** The path of the authorize endpoint; `/connect/authorize` by default. */
  authorizePath?: string;
  /** Serves the JSON mode here instead, which keeps the authorize endpoint free of CORS. */
  jsonPath?: string;
  /** The pages that may get each client's tokens. This list is the trust boundary. */
  clients: Clients;
  /** `false` leaves `prompt=none` out, for a provider that fails on it. */
  promptNone?: boolean;
  /** How long to wait for the provider; 8000 by default, to beat the client's own deadline. */
  timeoutMs?: number;
  /** Takes what the operator should know; `console.warn` by default. */
  log?: Log;
}

export interface Registration extends Admission {
  origins: Set<string>;
}

/** `SiteOptions`, checked. */
export interface Site extends Front {
  authorizePath: string;
  /** Tells this server from another on the same host. */
  realm: string;
  jsonPath?: string;
  /** Where it is known, the server can redeem a page's code. */
  tokenPath?: string;
  clients: Map<string, Registration>;
  promptNone: boolean;
  timeoutMs: number;
  log: Log;
}

export function refuseOption(field: string, fix: string): never {
  throw new TypeError(`${field} must be ${fix}.`);
}

export function readSite(options: SiteOptions): Site {
  const server = readServer(options);
  const clients = readClients(options.clients);
  return { ...server, clients, findClient: (clientId) => clients.get(clientId) };
}

/** All of a `Site` but its clients. */
export type Server = Omit<Site, 'clients' | 'findClient'>;

export function readServer(options: Omit<SiteOptions, 'clients'>): Server {
  const publicUrl = parseSecureUrl(options?.publicUrl);
  if (!publicUrl || publicUrl.search || publicUrl.hash) {
    refuseOption(
      'publicUrl',
      'an https URL such as "https://id.example.com" (http only on localhost)',
    );
  }
  const { authorizePath = '/connect/authorize', jsonPath, timeoutMs = 8000 } = options;
  const realm = readPathUnder(publicUrl, 'authorizePath', authorizePath);
  const site: Server = {
    origin: publicUrl.origin,
    authorizePath: realm,
    realm: withoutFinalSlash(realm),
    jsonPath: jsonPath === undefined ? undefined : readPathUnder(publicUrl, 'jsonPath', jsonPath),
    pagesFor: () => PLAIN_PAGES,
    promptNone: options.promptNone !== false,
    timeoutMs: readPositive('timeoutMs', timeoutMs),
    log: options.log ?? logToConsole,
  };
  if (site.jsonPath && routeOf(site.jsonPath) === routeOf(site.authorizePath)) {
    refuseOption('jsonPath', 'another path than authorizePath');
  }
  return site;
}

export function readPositive(field: string, value: unknown): number {
  const number = toSeconds(value) ?? 0;
  return number > 0 && number < 2 ** 31
    ? number
    : refuseOption(field, 'a positive number below 2^31');
}

export function readPath(field: string, value: unknown): string {
  const path = typeof value === 'string' ? value.trim() : '';
  if (!/^\/(?!\/)[^?#\\\s]+$/.test(path)) {
    refuseOption(field, 'a path that begins with "/", with no host, query or blanks');
  }
  return new URL(path, 'http://path').pathname;
}

export function readPathUnder(publicUrl: URL | string, field: string, value: unknown): string {
  return pathUnder(new URL(publicUrl), readPath(field, value));
}

export function readClients(clients: Clients): Map<string, Registration> {
  if (!isFields(clients) || !Object.keys(clients).length) {
    refuseOption(
      'clients',
      'an object such as { "widget": { "origins": ["https://site-a.example"] } }',
    );
  }
  return new Map(
    Object.entries(clients).map(([id, client]) => {
      const origins = readList(`clients.${id}.origins`, client?.origins, readOrigin);
      const returnUrls = readList(
        `clients.${id}.returnUrls`,
        client.returnUrls ?? [],
        (field, value) => {
          const url = parseSecureUrl(value);
          return url && origins.has(url.origin) && !url.href.includes('#')
            ? url.href
            : refuseOption(field, "a URL on one of this client's origins, with no fragment");
        },
      );
      const grouped = byOrigin(returnUrls);
      const registration: Registration = {
        origins,
        hasOrigin: (origin) => origins.has(origin),
        returnUrlsOn: (origin) => grouped.get(origin) ?? [],
      };
      return [id.trim(), registration];
    }),
  );
}

function byOrigin(urls: Set<string>): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const url of urls) {
    const { origin } = new URL(url);
    groups.set(origin, [...(groups.get(origin) ?? []), url]);
  }
  return groups;
}

function readList(
  field: string,
  list: unknown,
  readItem: (field: string, value: unknown) => string,
): Set<string> {
  if (!Array.isArray(list)) refuseOption(field, 'an array of strings');
  return new Set(list.map((value, index) => readItem(`${field}[${index}]`, value)));
}

function readOrigin(field: string, value: unknown): string {
  const url = parseSecureUrl(value);
  if (!url || url.href !== `${url.origin}/` || url.hostname.includes('*')) {
    refuseOption(
      field,
      'one exact origin such as "https://site-a.example": no path, no wildcard, no "null", and http only on localhost',
    );
  }
  return url.origin;
}

/** The strings of an array, trimmed; none for anything else. */
export function readTexts(list: unknown): string[] {
  const allText = Array.isArray(list) && list.every((item) => typeof item === 'string');
  return allText ? list.map((item) => item.trim()).filter(Boolean) : [];
}
