import { RequestHandler } from 'msw';

/** The pages that may get one client's tokens. */
interface ClientRegistration {
    /** Exact origins, such as `https://site-a.example`. Any script on them can get the tokens. */
    origins: readonly string[];
    /** Exact URLs that `signIn({ display: 'redirect' })` may return to. */
    returnUrls?: readonly string[];
}

/** A client as the middleware takes it, or as a broker does. */
interface MockClient extends ClientRegistration {
    /** The scopes that it may ask for beside `openid`. */
    scopes?: readonly string[];
    /** The APIs that it may name as `resource`. */
    resources?: readonly string[];
    /** The claims that its id_tokens have, whatever scopes it asks for. */
    claims?: readonly string[];
    /** Whether each user gets a token only after a sign-in, at which they always agree. */
    consent?: boolean;
    /** A broker shows this on its pages, which the mock does not have. */
    name?: string;
}
/** Options of `createMockProvider`. */
interface MockProviderOptions {
    /** The provider's URL and issuer; `https://id.example.test` by default. */
    authority?: string;
    /** The client id in `clientOptions`; `test-client` by default. */
    clientId?: string;
    /** The `aud` of access tokens, where a request names no `resource` or `audience`. The client id by default. */
    audience?: string;
    /** As in a broker's config. Access tokens for these APIs have the shape of a broker's. */
    apis?: Readonly<Record<string, {
        scopes?: readonly string[];
        claims?: readonly string[];
    }>>;
    /** As for the middleware or a broker. By default any client is admitted on loopback and on the test's page. */
    clients?: Readonly<Record<string, MockClient>>;
    /** Whether to give a broker's claims, refusals and sign-out. By default, if a client has a field or a pattern that only a broker takes. */
    broker?: boolean;
}
declare const FAULTS: readonly ["wrong-nonce", "bad-signature", "wrong-issuer", "wrong-audience", "expired", "forbidden", "server-error"];
/** A way to go wrong. `forbidden` is an empty 403; `server-error` is a provider that gives a 500. */
type MockFault = (typeof FAULTS)[number];
/** A request that the mock received. */
interface MockRequest {
    readonly endpoint: 'discovery' | 'keys' | 'authorize' | 'token' | 'handoff' | 'other';
    readonly method: string;
    readonly url: string;
    /** The query's parameters, and a form body's. */
    readonly params: Readonly<Record<string, string>>;
    readonly headers: Readonly<Record<string, string>>;
    /** Absent until the mock has answered. */
    readonly reply?: {
        readonly status: number;
        readonly body: string;
    };
}
/** What a test can change. Every method works detached. */
interface Controls {
    /** Signs a user in for every request that has no session of its own. `sub` is `user-1` by default. */
    readonly signIn: (claims?: Record<string, unknown>) => void;
    /** Ends every session. */
    readonly signOut: () => void;
    /** Claims that override those of every token; `undefined` leaves one out. */
    readonly setClaims: (claims: Record<string, unknown>) => void;
    /** The life of new tokens; 300 by default. */
    readonly setLifetime: (seconds: number) => void;
    /** Signs with a new key from now on, and publishes only that one. */
    readonly rotateKeys: () => void;
    /** Holds back the replies of one endpoint, by default `authorize`. */
    readonly setDelay: (milliseconds: number, endpoint?: MockRequest['endpoint']) => void;
    /** Goes wrong in this way until it is called with nothing. */
    readonly setFault: (fault?: MockFault | null) => void;
    /** Acts as if the browser withheld third-party cookies. */
    readonly setCookiesBlocked: (blocked: boolean) => void;
    /** Acts as IdentityServer3 with the original middleware: empty 403s, no `code` and no sign-in. */
    readonly setOriginalServer: (original: boolean) => void;
    /** Undoes `simulateSignIn` and all of the above but the key. Forgets the requests, and what the SDK has stored in the page. */
    readonly reset: () => void;
}
/** The mock, less what needs msw. */
interface ProviderCore extends Controls {
    /** The provider's URL; after `listen`, the server's. */
    readonly authority: string;
    /** What `createClient` needs to use this provider. */
    readonly clientOptions: {
        authority: string;
        clientId: string;
    };
    /** The last 1,000 requests, the oldest first. */
    readonly requests: readonly MockRequest[];
    /** Answers one request, for mounting the mock in a server of your own. */
    readonly handle: (request: Request) => Promise<Response>;
    /** Serves the mock on loopback, by default on a free port. Node only. */
    readonly listen: (port?: number) => Promise<{
        url: string;
        close: () => Promise<void>;
    }>;
}

/** Options of `simulateSignIn`. */
interface SimulateSignInOptions {
    /** The claims of whoever logs in if the mock asks for a login; `user-1` by default. `null` cancels the login. */
    user?: Record<string, unknown> | null;
    /** Called where a browser would load a page, as after a redirect. Render your app anew here, with a new client. */
    onPageLoad?: () => void;
}

/** A small OpenID Connect provider behind the real middleware, which a test can steer. */
interface MockProvider extends ProviderCore {
    /** For msw's `setupServer` or `setupWorker`. */
    readonly handlers: RequestHandler[];
}
/** Makes a mock provider. Nobody is signed in until `signIn()`. */
declare function createMockProvider(options?: MockProviderOptions): MockProvider;
/**
 * Lets `client.signIn()` finish under happy-dom or jsdom, by popup or by redirect, until the
 * provider's `reset()`.
 * @throws TypeError where there is no window.
 */
declare function simulateSignIn(provider: MockProvider, options?: SimulateSignInOptions): void;

export { createMockProvider, simulateSignIn };
export type { MockFault, MockProvider, MockProviderOptions, MockRequest };
