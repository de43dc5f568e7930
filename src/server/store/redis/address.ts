import { StoreError } from '../types.js';

export interface Endpoint {
  host: string;
  port: number;
}

/** What a connection needs besides its endpoint. */
export interface Login {
  tls: boolean;
  verifyCertificate: boolean;
  username?: string;
  password?: string;
  database: number;
}

/** The parts of a Redis URL. */
export interface RedisAddress {
  mode: keyof typeof MODES;
  /** The one server, the Sentinels, or some nodes of the Cluster. */
  endpoints: [Endpoint, ...Endpoint[]];
  login: Login;
  sentinelLogin: Login;
  /** The name by which the Sentinels know the primary. */
  primaryName: string;
  /** How many replicas must have a write before it counts. */
  replicas: number;
}

const MODES = {
  single: {
    form: 'redis[s]://[user:password@]host[:port][/database][?replicas=1&verifyCertificate=false]',
    port: 6379,
    path: /^\/?(?<database>\d*)$/,
    options: ['replicas', 'verifyCertificate'],
  },
  sentinel: {
    form: 'redis[s]+sentinel://[user:password@]host[:port][,host[:port]...]/name[/database][?sentinelUser=...&sentinelPassword=...&replicas=1&verifyCertificate=false]',
    port: 26_379,
    path: /^\/(?<name>[^/]+)(\/(?<database>\d*))?$/,
    options: ['replicas', 'verifyCertificate', 'sentinelUser', 'sentinelPassword'],
  },
  cluster: {
    form: 'redis[s]+cluster://[user:password@]host[:port][,host[:port]...][?replicas=1&verifyCertificate=false]',
    port: 6379,
    path: /^\/?0?$/,
    options: ['replicas', 'verifyCertificate'],
  },
};

/** `URL` takes only one host. An @ after the hosts would be a password's, cut in two by / or ?. */
const PARTS = /^[^:]+:\/\/(?:([^/?#]*)@)?([^/?#@]+)([^?#@]*)(?:\?([^#@]*))?$/;

/** Splits at the first `separator`, and decodes both halves. A + stays, as passwords have them. */
function pairOf(text: string, separator: string): [string, string] {
  const [first = '', ...rest] = text.split(separator);
  return [decodeURIComponent(first), decodeURIComponent(rest.join(separator))];
}

function readEndpoint(text: string, defaultPort: number): Endpoint {
  const { hostname, port } = new URL(`redis://${text.trim()}`);
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || defaultPort) };
}

function readUrl(text: string, mode: RedisAddress['mode']): RedisAddress | undefined {
  const rules = MODES[mode];
  const [, user = '', hosts = '', path = '', query = ''] = PARTS.exec(text) ?? [];
  const [first, ...others] = hosts.split(',').map((host) => readEndpoint(host, rules.port));
  const inPath = rules.path.exec(path);
  const options = new Map(query ? query.split('&').map((pair) => pairOf(pair, '=')) : []);
  const replicas = options.get('replicas') ?? '0';
  const verifyCertificate = options.get('verifyCertificate') ?? 'true';

  if (!first?.host || others.some(({ host }) => !host || mode === 'single')) return;
  if (!inPath || !/^\d{1,2}$/.test(replicas) || !/^(true|false)$/.test(verifyCertificate)) return;
  if ([...options.keys()].some((name) => !rules.options.includes(name))) return;

  const login = (username?: string, password?: string, database?: string): Login => ({
    tls: /^rediss/i.test(text),
    verifyCertificate: verifyCertificate === 'true',
    username: username || undefined,
    password: password || undefined,
    database: Number(database ?? 0),
  });
  return {
    mode,
    endpoints: [first, ...others],
    login: login(...pairOf(user, ':'), inPath.groups?.database),
    sentinelLogin: login(options.get('sentinelUser'), options.get('sentinelPassword')),
    primaryName: decodeURIComponent(inPath.groups?.name ?? ''),
    replicas: Number(replicas),
  };
}

/** Reads a Redis URL. Its error quotes nothing, since any part may be the password. */
export function parseRedisUrl(text: string): RedisAddress {
  const suffix = /^\w+\+(\w+):/.exec(text)?.[1]?.toLowerCase();
  const mode = suffix === 'sentinel' || suffix === 'cluster' ? suffix : 'single';
  try {
    const address = readUrl(text, mode);
    if (address) return address;
  } catch {
    // Node's error holds the URL.
  }
  throw new StoreError(
    `The store's Redis URL must have the form ${MODES[mode].form}, with the password percent-encoded.`,
  );
}
