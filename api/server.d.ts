/** The pages that may get one client's tokens. */
interface ClientRegistration {
    /** Exact origins, such as `https://site-a.example`. Any script on them can get the tokens. */
    origins: readonly string[];
    /** Exact URLs that `signIn({ display: 'redirect' })` may return to. */
    returnUrls?: readonly string[];
}
/** Registrations by client id. */
type Clients = Readonly<Record<string, ClientRegistration>>;

/**
 * Encodes a token reply or error as JSON, XML or a form, as an `Accept` header asks.
 * @throws RangeError where that encoding cannot hold a member, as XML cannot hold U+0000.
 */
declare function encodeTokenResponse(accept: string | null | undefined, fields: Readonly<Record<string, unknown>>): {
    contentType: string;
    body: string;
};

/** Takes what the operator should know. A message never holds a token, a code or a cookie. */
type Log = (message: string) => void;
/** Where the provider is, and who may ask it. */
interface SiteOptions {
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

/** Options of `sessionHandoff`. Give it those of `jsonResponseMode`, and these. */
interface SessionHandoffOptions extends SiteOptions {
    /** Turns the hand-off on. Without it `signIn()` is a plain login. */
    handoff?: {
        /** The names of the provider's session cookies. A name may end in `*`. */
        cookies: readonly string[];
        /** How long a hand-off lasts from the sign-in at most; 28800 by default. */
        maxAgeSeconds?: number;
        /** Keeps a hand-off when the browser closes, although the provider's cookie may end then. */
        persistent?: boolean;
    };
    /** 32 characters or more. Of several, in an array or between commas, the first encrypts, and all are tried to decrypt. */
    secret?: string | readonly string[];
}

/** Options of `silentTokenServer`. */
interface SilentTokenServerOptions extends SessionHandoffOptions {
    /** The path of the token endpoint; `/connect/token` by default. */
    tokenPath?: string;
    /** The path of the provider's keys, where that is not `.well-known/jwks`. */
    jwksPath?: string;
}

/**
 * Answers a request itself, or asks what lies behind it through `next`. It may call that more than
 * once, and with another request than it was given.
 */
type Middleware = (request: Request, next: (request: Request) => Promise<Response>) => Promise<Response>;

/**
 * All that a provider needs: the JSON mode, sign-in, token encodings, and CORS on its endpoints.
 * @throws TypeError that names a bad option.
 */
declare function silentTokenServer(options: SilentTokenServerOptions): Middleware;
/** Options of `jsonResponseMode`. */
type JsonResponseModeOptions = SiteOptions;
/**
 * Gives the provider behind it `response_mode=json`, and leaves every other request alone.
 * @throws TypeError that names a bad option.
 */
declare function jsonResponseMode(options: JsonResponseModeOptions): Middleware;
/**
 * Serves `signIn()` and `signOut()`, and with `handoff` keeps pages silent where the browser blocks
 * third-party cookies. Mount it before `jsonResponseMode`.
 * @throws TypeError that names a bad option.
 */
declare function sessionHandoff(options: SessionHandoffOptions): Middleware;
/** Options of `tokenEncoding`. */
interface TokenEncodingOptions {
    /** The path of the token endpoint; `/connect/token` by default. */
    tokenPath?: string;
}
/**
 * Lets the token endpoint take JSON, and answer in JSON, XML or form encoding.
 * @throws TypeError that names a bad option.
 */
declare function tokenEncoding(options?: TokenEncodingOptions): Middleware;
/** Options of `endpointCors`. */
interface EndpointCorsOptions {
    /** As for `jsonResponseMode`: the origins of every client get CORS. */
    clients: Clients;
    /** The paths of discovery, the keys and the token endpoint, or a test for them. */
    paths: readonly string[] | ((path: string) => boolean);
}
/**
 * Lets listed origins read discovery, keys and token replies, without cookies. Other origins get
 * what the provider gives them.
 * @throws TypeError that names a bad option.
 */
declare function endpointCors(options: EndpointCorsOptions): Middleware;

/** Fits Express, Connect and `node:http`. Typed loosely, so that it needs none of their types. */
type NodeMiddleware = (request: {
    url?: string;
    method?: string;
    headers: object;
}, response: {
    statusCode: number;
}, next: (error?: unknown) => void) => void;
/**
 * Mounts middleware, the outermost first, in front of a provider in the same process. A request
 * that they leave alone reaches `next` untouched.
 */
declare function toNodeMiddleware(...middleware: Middleware[]): NodeMiddleware;

export { encodeTokenResponse, endpointCors, jsonResponseMode, sessionHandoff, silentTokenServer, toNodeMiddleware, tokenEncoding };
export type { ClientRegistration, EndpointCorsOptions, JsonResponseModeOptions, Middleware, NodeMiddleware, SessionHandoffOptions, SilentTokenServerOptions, TokenEncodingOptions };
