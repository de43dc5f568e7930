/** The pages that may get one client's tokens. */
interface ClientRegistration {
    /** Exact origins, such as `https://site-a.example`. Any script on them can get the tokens. */
    origins: readonly string[];
    /** Exact URLs that `signIn({ display: 'redirect' })` may return to. */
    returnUrls?: readonly string[];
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
}

/** What the broker keeps of a user. Times are in seconds since the epoch. */
interface BrokerUser {
    sub: string;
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
        /** Ends every session of the user, and revokes its grants. */
        readonly signOut: (sub: string) => Promise<void>;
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
 * Makes a broker. It opens its store and asks the provider on first use.
 * @throws TypeError that names a bad option.
 */
declare function createBroker(options: BrokerOptions): Broker;

export { createBroker };
export type { Broker, BrokerApi, BrokerBrand, BrokerClient, BrokerOptions, BrokerProvider, BrokerStore, BrokerUser };
