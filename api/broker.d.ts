/** The pages that may get one client's tokens. */
interface ClientRegistration {
    /** Exact origins, such as `https://site-a.example`. Any script on them can get the tokens. */
    origins: readonly string[];
    /** Exact URLs that `signIn({ display: 'redirect' })` may return to. */
    returnUrls?: readonly string[];
}

/** What was at fault for a failure. `login` and `addClaims` are the operator's own functions. */
type Fault = 'store' | 'provider' | 'lookup' | 'limit' | 'login' | 'addClaims' | 'broker';
/** Whom a record is about. */
interface Subject {
    /** The user's pseudonym, which `users.get` also gives. */
    user?: string;
    /** The first 8 characters of the session's id. */
    session?: string;
}
/** How one request ended. It holds no token, cookie or name of a user. */
interface RequestRecord extends Subject {
    /** The request's `X-Request-Id`, or a new id. */
    id: string;
    method: string;
    path: string;
    status: number | 'aborted';
    ms: number;
    client?: string;
    origin?: string;
    /** `granted`, `sent_to_login`, `signed_out`, `return_page`, or an OAuth error. */
    outcome?: string;
    reason?: string;
    fault?: Fault;
    cookiesBlocked?: boolean;
}

/** A user of your own login. Other members are claims, such as `name`, `email` and `roles`. */
interface BrokerLoginUser {
    /** The user's id. It must never change, and never pass to somebody else. */
    sub: string;
    /** The id of the user's session in your app. It never reaches a page. */
    sid?: string | undefined;
    /** When the user last proved who they are, in seconds since the epoch. `max_age` needs it. */
    auth_time?: number | undefined;
    [claim: string]: any;
}
type MaybeUser = BrokerLoginUser | null | undefined;
/** Your own login, in the place of an OpenID provider. The broker must be mounted on its host. */
interface BrokerLogin {
    /** Your login page. `{returnUrl}` is filled in, and the page sends the user there afterwards. */
    url: string;
    /** Where a sign-out everywhere logs the user out of your app. `{returnUrl}` is filled in. */
    logoutUrl?: string;
    /** Who is logged in, by the request's cookies. Give nothing for nobody, and throw if you cannot tell. */
    currentUser: (request: Request) => Promise<MaybeUser> | MaybeUser;
    /** The user as they are now. Give nothing if that session is over, and throw if you cannot tell. */
    recheckUser: (user: {
        sub: string;
        sid?: string;
    }) => Promise<MaybeUser> | MaybeUser;
}

/** Whose sign-in this is, as its users know it. */
interface BrokerBrand {
    /** At the top of each page, and in its title. */
    name?: string;
    /** The https URL of an image, which is shown 28 pixels high. */
    logoUrl?: string;
    /** The colour of buttons and links, as `#rgb` or `#rrggbb`. */
    accent?: string;
}
/** How the broker's pages look, and what they say. */
interface LookOptions {
    /** Shown on every page of the broker. */
    brand?: BrokerBrand;
    /** Your own texts, by language tag and then by name: `{ de: { 'consent.allow': 'Ja' } }`. */
    texts?: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

/**
 * A store of your own: text by key, shared by all processes. The broker encrypts each value first, and
 * never closes the object. A call that throws, or takes over 1.5 seconds, gives the page a 503.
 */
interface BrokerStore {
    /** The newest value, never a cached one. `null` or `undefined` if there is none, or it has expired. */
    get(key: string): Promise<string | null | undefined> | string | null | undefined;
    /**
     * If the key's value is `expected`, puts `next` in its place for `lifeMs`, in one atomic step,
     * and gives `true`. Otherwise it changes nothing and gives `false`. `undefined` stands for no
     * value, and an expired value counts as none.
     */
    swap(key: string, expected: string | undefined, next: string | undefined, lifeMs: number): Promise<boolean> | boolean;
}

/** Where the broker keeps what it stores. */
interface StoreOptions {
    /**
     * A folder, a Postgres or Redis URL, or an object of your own. `SILENT_TOKEN_STORE` by default,
     * and without that `./silent-token-data`. It is an error if this and the variable differ.
     */
    store?: string | BrokerStore;
}

type ClaimValue = string | number | boolean;
/** The pages that may get one client's tokens, and what those may hold. */
interface BrokerClient extends ClientRegistration {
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
interface BrokerApi {
    /** The scopes that its tokens can have. They are never sent to the provider. */
    scopes?: readonly string[];
    /** The claims that its tokens have. None by default. */
    claims?: readonly string[];
}
/** The provider, of which the broker is an ordinary confidential client. */
interface BrokerProvider {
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
    clientAuthentication?: 'client_secret_post' | 'client_secret_basic' | 'client_secret_jwt' | 'private_key_jwt';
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
type BrokerEvent = ({
    type: 'request';
} & RequestRecord) | ({
    type: 'message';
    message: string;
} & Subject);
/** Options of `createBroker`. */
interface BrokerOptions extends LookOptions, StoreOptions {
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
        find?: (clientId: string) => Promise<BrokerClient | null | undefined> | BrokerClient | null | undefined;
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
    signing?: {
        algorithm?: 'RS256' | 'ES256';
    };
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
interface BrokerLoginOptions extends Omit<BrokerOptions, 'provider' | 'clientSecret'> {
    login: BrokerLogin;
}

/** What the broker keeps of a user. Times are in seconds since the epoch. */
interface BrokerUser {
    sub: string;
    /** What the log's records call this user. It changes with the first of the broker's secrets. */
    pseudonym?: string;
    /** One for each browser in which the user is signed in, the newest first. */
    sessions: {
        /** The `sid` of its tokens. */
        id: string;
        signedInAt: number;
        endsAt: number;
        /** Such as `Firefox` and `Android`, where they are known. */
        browser?: string;
        system?: string;
        /** Where the user has signed in with it. */
        sites: {
            clientId: string;
            origin: string;
        }[];
    }[];
    /** The sites that the user has agreed to, the newest first, and what to. */
    sites: {
        clientId: string;
        origin: string;
        name?: string;
        agreedAt: number;
        scopes: string[];
        resources: string[];
        claims: string[];
    }[];
}
/** The operator's calls. Each is logged, rejects if the store fails, and can safely be made again. */
interface BrokerOperations {
    readonly users: {
        /** The user's sessions and sites, and no token. Both are empty for an unknown user. */
        readonly get: (sub: string) => Promise<BrokerUser>;
        readonly signOut: {
            /** Ends the user's session in the one browser that has this session of your own login, or of the provider's. */
            (sub: string, only: {
                sid?: string | undefined;
            }): Promise<void>;
            /** Ends every session of the user, and revokes its grants. */
            (sub: string): Promise<void>;
        };
        /** Signs the user out, and deletes all that is kept of them. */
        readonly forget: (sub: string) => Promise<void>;
    };
    readonly keys: {
        /** Withdraws the signing keys in every process, and signs nobody out. It takes a second or two. */
        readonly replace: () => Promise<void>;
    };
}

/** An issuer for pages that is an ordinary client of the provider. Every method works detached. */
interface Broker extends BrokerOperations {
    /** Answers a request to any URL under `publicUrl`. */
    readonly fetch: (request: Request) => Promise<Response>;
    /** Resolves if the store works, and opens with this secret. Await it at start-up, and in a readiness check. */
    readonly ready: () => Promise<void>;
    /**
     * Resolves once work that has outlasted its reply, such as a slow refresh, is done, or after 30
     * seconds. On a serverless host, call it after each `fetch`, and await it or give it to `waitUntil`.
     */
    readonly idle: () => Promise<void>;
    /** Lets refreshes under way finish, and closes the store. */
    readonly close: () => Promise<void>;
}
/**
 * Makes a broker that knows users by an OpenID provider, or by your own login. It opens its store on first use.
 * @throws TypeError that names a bad option.
 */
declare function createBroker(options: BrokerLoginOptions | BrokerOptions): Broker;
/**
 * Makes a broker. It opens its store and asks the provider on first use.
 * @throws TypeError that names a bad option.
 */
declare function createBroker(options: BrokerOptions): Broker;

export { createBroker };
export type { Broker, BrokerApi, BrokerBrand, BrokerClient, BrokerEvent, BrokerLogin, BrokerLoginOptions, BrokerLoginUser, BrokerOptions, BrokerProvider, BrokerStore, BrokerUser };
