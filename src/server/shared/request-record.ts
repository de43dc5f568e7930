import { maskTokens } from '../../protocol/index.js';

/** What was at fault for a failure. `login` and `addClaims` are the operator's own functions. */
export type Fault = 'store' | 'provider' | 'lookup' | 'limit' | 'login' | 'addClaims' | 'broker';

/** Whom a record is about. */
export interface Subject {
  /** The user's pseudonym, which `users.get` also gives. */
  user?: string;
  /** The first 8 characters of the session's id. */
  session?: string;
}

/** What the log and the metrics should know of a request. Any of it may be a stranger's text. */
export interface About extends Subject {
  client?: string | null;
  origin?: string | null;
  outcome?: string;
  reason?: string;
  fault?: Fault;
  cookiesBlocked?: boolean;
}

/** How one request ended. It holds no token, cookie or name of a user. */
export interface RequestRecord extends Subject {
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

/** The id that a proxy has given the request, if that is safe to log, and else a new one. */
export function requestIdFrom(given: unknown): string {
  return typeof given === 'string' && /^[\w.:=+/@-]{1,128}$/.test(given)
    ? given
    : crypto.randomUUID();
}

/** Providers put session ids in paths too, so only segments that are plain words are kept. */
function maskedPath(path: string): string {
  return path
    .split('/', 12)
    .map((segment) => (/^[A-Z]?[a-z._-]{0,20}\d?$/.test(segment) ? segment : '*'))
    .join('/');
}

/** A provider's description may quote the token or the code that it refuses. */
function masked(text: string | undefined): string | undefined {
  return text && maskTokens(text.slice(0, 4000)).slice(0, 400);
}

export function toRequestRecord(
  { id, method, path, status, ms }: Pick<RequestRecord, 'id' | 'method' | 'path' | 'status' | 'ms'>,
  about: About = {},
): RequestRecord {
  return {
    id,
    method,
    path: maskedPath(path),
    status,
    ms: Math.round(ms),
    client: about.client?.slice(0, 100),
    origin: about.origin?.slice(0, 200),
    user: about.user,
    session: about.session,
    outcome: masked(about.outcome),
    reason: masked(about.reason),
    fault: about.fault,
    cookiesBlocked: about.cookiesBlocked,
  };
}
