import { exportJWK, generateKeyPair, type JWK } from 'jose';
import { nowInSeconds, randomValue, type Clients, type Fields } from '../../../protocol/index.js';
import { readBrokerClients, type BrokerClients } from './broker/clients.js';
import {
  FAULTS,
  type Controls,
  type MockFault,
  type MockProviderOptions,
  type MockRequest,
} from './types.js';

const MAX_REMEMBERED = 1000;

export interface SigningKey {
  alg: string;
  privateKey: CryptoKey;
  publicJwk: JWK;
}

/** An authorize request that succeeded. */
export interface Authorization {
  params: URLSearchParams;
  user: Fields;
  sessionId: string;
}

/** All that `reset()` undoes. */
interface Settings {
  /** Users' claims by session id. */
  sessions: Map<string, Fields>;
  /** The session that `signIn()` began. */
  standingSession?: string;
  /** The registrations, with the pages that requests have added to them. */
  admitted?: Clients;
  /** The origins that have asked, for which a broker's patterns are spelled out. */
  askers: Set<string>;
  consents: Set<string>;
  codes: Map<string, Authorization>;
  refreshTokens: Map<string, Authorization>;
  claims: Fields;
  lifetime: number;
  delays: Partial<Record<MockRequest['endpoint'], number>>;
  fault?: MockFault;
  cookiesBlocked: boolean;
  original: boolean;
}

export interface State extends Settings {
  authority: string;
  clientId: string;
  /** The option `clients`. */
  listedClients?: Clients;
  audience?: string;
  apis: NonNullable<MockProviderOptions['apis']>;
  /** Set if the mock acts as a broker. */
  brokerClients?: BrokerClients;
  /** By algorithm. */
  keys: Record<string, Promise<SigningKey>>;
  requests: MockRequest[];
}

function defaults(): Settings {
  return {
    sessions: new Map(),
    standingSession: undefined,
    admitted: undefined,
    askers: new Set(),
    consents: new Set(),
    codes: new Map(),
    refreshTokens: new Map(),
    claims: {},
    lifetime: 300,
    delays: {},
    fault: undefined,
    cookiesBlocked: false,
    original: false,
  };
}

export function createState(authority: string, options: MockProviderOptions): State {
  const { clientId = 'test-client', clients: listedClients, audience, apis = {} } = options;
  const brokerClients = readBrokerClients(options);
  return {
    ...defaults(),
    authority,
    clientId,
    listedClients,
    audience,
    apis,
    brokerClients,
    keys: {},
    requests: [],
  };
}

/** IdentityServer3 has only RS256. A key for ES256 is far quicker to make. */
export function algorithmOf({ original }: State): string {
  return original ? 'RS256' : 'ES256';
}

export function signingKey(state: State): Promise<SigningKey> {
  const alg = algorithmOf(state);
  return (state.keys[alg] ??= generateKeyPair(alg).then(async ({ privateKey, publicKey }) => ({
    alg,
    privateKey,
    publicJwk: { ...(await exportJWK(publicKey)), use: 'sig', kid: randomValue().slice(0, 8) },
  })));
}

/** Stores a value under a new random id. A mock that runs for days stays small. */
export function remember<T>(map: Map<string, T>, value: T): string {
  const id = randomValue();
  map.set(id, value);
  if (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value as string);
  return id;
}

/** Adds to a set that stays as small as `remember` keeps a map. */
export function note(set: Set<string>, value: string): void {
  if (set.add(value).size > MAX_REMEMBERED) set.delete(set.values().next().value as string);
}

export function record(state: State, request: MockRequest): void {
  if (state.requests.push(request) > MAX_REMEMBERED) state.requests.shift();
}

export function startSession(state: State, claims: Fields): string {
  const sid = state.brokerClients || Object.keys(state.apis).length ? { sid: randomValue() } : {};
  return remember(state.sessions, { sub: 'user-1', auth_time: nowInSeconds(), ...sid, ...claims });
}

function amount(name: string, value: number): number {
  if (!(value >= 0)) throw new TypeError(`${name} takes a number, 0 or more.`);
  return Number(value);
}

export function createControls(state: State): Controls {
  return {
    signIn(claims = {}) {
      state.sessions.delete(state.standingSession ?? '');
      state.standingSession = startSession(state, claims);
    },
    signOut: () => state.sessions.clear(),
    setClaims: (claims) => void (state.claims = { ...claims }),
    setLifetime: (seconds) => void (state.lifetime = amount('setLifetime', seconds)),
    rotateKeys: () => void (state.keys = {}),
    setDelay: (milliseconds, endpoint = 'authorize') =>
      void (state.delays[endpoint] = amount('setDelay', milliseconds)),
    setFault(fault) {
      if (fault && !FAULTS.includes(fault)) {
        throw new TypeError(`setFault takes one of: ${FAULTS.join(', ')}.`);
      }
      state.fault = fault ?? undefined;
    },
    setCookiesBlocked: (blocked) => void (state.cookiesBlocked = blocked),
    setOriginalServer: (original) => void (state.original = original),
    reset() {
      Object.assign(state, defaults());
      state.requests.length = 0;
    },
  };
}
