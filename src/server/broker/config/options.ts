import type { ClientRegistration } from '../../../protocol/index.js';
import type { RequestRecord, Subject } from '../../shared/index.js';
import type { BrokerLogin } from './login.js';
import type { LookOptions } from './look.js';
import type { StoreOptions } from './store-option.js';

type ClaimValue = string | number | boolean;

/** The pages that may get one client's tokens, and what those may hold. */
export interface BrokerClient extends ClientRegistration {
  /** Exact origins, or patterns such as `https://*.customer.example` and `http://localhost:*`. */
  origins: readonly string[];
  /** Shown to users beside the site's host. */
  name?: string;
  /** Whether each user must agree first. True by default for a client from `clientLookup`, and else false. */
  consent?: boolean;
  /** The scopes that it may ask for beside `openid`. None by default. */
  scopes?: readonly string[];
  /** The APIs that it may name as `resource` (RFC 8707). None by default. */
  resources?: readonly string[];
  /** The claims that its id_tokens have, whatever scopes it asks for. None by default. */
  claims?: readonly string[];
}

/** An API of yours, for which the broker signs access tokens (RFC 9068). */
export interface BrokerApi {
  /** The scopes that its tokens can have. They are never sent to the provider. */
  scopes?: readonly string[];
  /** The claims that its tokens have. None by default. */
  claims?: readonly string[];
}

/** The provider, of which the broker is an ordinary confidential client. */
export interface BrokerProvider {
  /** As its discovery document has it. Plain http works on loopback alone. */
  issuer: string;
  clientId: string;
  /** What every login asks for; `openid profile email` by default. */
  scope?: string;
  /** Added to every login, such as `audience` or `access_type`. */
  params?: Readonly<Record<string, string>>;
  /** More parameters that a page's sign-in may send on to the provider, such as `connection`. */
  passParams?: readonly string[];
  /** How the client secret is used; `client_secret_post` by default. */
  clientAuthentication?:
    'client_secret_post' | 'client_secret_basic' | 'client_secret_jwt' | 'private_key_jwt';
  /** `false` is for a provider that refuses PKCE. The nonce alone then binds a code to its login. */
  pkce?: boolean;
  /** Takes the place of `end_session_endpoint`. `{clientId}`, `{returnUrl}` and `{idToken}` are filled in. */
  logoutUrl?: string;
  /** The origin at which the broker reaches the issuer's host, such as `http://keycloak:8080`. */
  upstream?: string;
  /** With `'separate'`, a client that wants the provider's access tokens gets a grant of its own. */
  grants?: 'shared' | 'separate';
  /** Gives a name to a claim of the provider's, or to a path into one. */
  claims?: Readonly<Record<string, string | readonly string[]>>;
  /** Whether a session's end revokes its refresh token; true by default. */
  revoke?: boolean;
  /** Admits only users who have these claims, each with this value or one of these. */
  requireClaims?: Readonly<Record<string, ClaimValue | readonly ClaimValue[]>>;
}

/** A record as the command logs it: how a request ended, or a message for the operator. */
export type BrokerEvent =
  ({ type: 'request' } & RequestRecord) | ({ type: 'message'; message: string } & Subject);

/** Options of `createBroker`. */
export interface BrokerOptions extends LookOptions, StoreOptions {
  /** The broker's address as browsers see it, and its issuer. It may have a path. */
  publicUrl: string;
  provider: BrokerProvider;
  /** Your own APIs, by the URL that clients name as `resource`. */
  apis?: Readonly<Record<string, BrokerApi>>;
  /** By client id. Any script on a client's origins can get its tokens. Optional with `clientLookup`. */
  clients?: Readonly<Record<string, BrokerClient>>;
  /** Finds the clients that are not in `clients`, by either `url` or `find`. */
  clientLookup?: {
    /** Has `{clientId}` in it. A GET gives the client as JSON, or 404. */
    url?: string;
    /** Gives the client, or nothing for an unknown id. Throw if you cannot tell. */
    find?: (
      clientId: string,
    ) => Promise<BrokerClient | null | undefined> | BrokerClient | null | undefined;
    /** How long an answer is used; 60 by default. */
    cacheSeconds?: number;
  };
  session?: {
    /** How long a session lasts from its login at most; 1209600 by default. */
    maxAgeSeconds?: number;
    /** How long a session goes without a check at the provider; 300 by default. */
    recheckSeconds?: number;
    /** Lets a session with no refresh token last `maxAgeSeconds`, unchecked. */
    outlastTokens?: boolean;
  };
  /** `'RS256'` by default. A change takes effect with a new key, 30 days later. */
  signing?: { algorithm?: 'RS256' | 'ES256' };
  /**
   * Gives more claims for each token, such as roles from your database. They reach only the tokens
   * that list their names. If it fails, or takes half of `timeoutMs`, no token is issued.
   */
  addClaims?: (user: {
    sub: string;
    clientId: string;
    claims: Record<string, unknown>;
  }) => Promise<Record<string, unknown> | undefined> | Record<string, unknown> | undefined;
  /** Whether a page may hold its handle itself where no cookie works; true by default. */
  deviceKey?: boolean;
  /** How long a page waits for the provider and the store; 5000 by default. */
  timeoutMs?: number;
  /** 32 characters or more; of several, the first encrypts. `SILENT_TOKEN_SECRET` by default. */
  secret?: string | readonly string[];
  /** The provider's client secret, or a private key. `SILENT_TOKEN_CLIENT_SECRET` by default. */
  clientSecret?: string;
  /** Takes what the operator should know; `console.warn` by default. */
  log?: (message: string) => void;
  /** Takes a record of each request and each message, for your own logger and metrics. It is not awaited. */
  onEvent?: (event: BrokerEvent) => unknown;
}

/** Options of `createBroker` for your own login, which needs no provider and no client secret. */
export interface BrokerLoginOptions extends Omit<BrokerOptions, 'provider' | 'clientSecret'> {
  login: BrokerLogin;
}
