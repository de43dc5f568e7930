import { demandsMoreThanSession } from '../../../protocol/index.js';
import type { Grant } from '../token/acquire.js';
import { backOff, hasLifeLeft, isFresh, isUnexpired, keep, toEntry, type Cache } from './cache.js';
import { fail, isTransient, type SilentTokenError } from '../errors.js';
import type { Store } from './store.js';
import { cancelled, runTask, untilAborted, type Tasks } from '../tasks.js';
import type { Session, TokenOptions } from '../types.js';

/** Gets one verified token for a query. */
export type Obtain = (query: string, signal: AbortSignal) => Promise<Grant>;

type Prepare = (signal: AbortSignal) => Promise<void>;

interface Hooks {
  obtain: Obtain;
  onSettled: () => void;
  /** No token is left, and yet nothing says that the user is signed out. */
  onUnknown: () => void;
}

/** The tokens of one user at a time, and the requests under way for them. */
export interface Sessions {
  cache: Cache;
  /** Requests under way, by query. */
  flights: Map<string, Promise<Session>>;
  tasks: Tasks;
  /** Serves a caller from the cache or from a shared request. */
  get: (query: string, options?: TokenOptions) => Promise<Session>;
  /** Begins a request that later callers join. `obtain` may be repeated; `prepare` runs once. */
  start: (query: string, obtain?: Obtain, prepare?: Prepare) => Promise<Session>;
  /** Whether a session was handed out since the last `reset`. */
  isCurrent: (session: Session) => boolean;
  /** Drops the tokens. Requests under way are made again. */
  forget: () => void;
  /** Forgets everything, and cancels what is under way. */
  reset: () => void;
}

const MAX_ATTEMPTS = 3;

export function createSessions(
  store: Store,
  defaultQuery: string,
  timeoutMs: number,
  { obtain: obtainSilently, onSettled, onUnknown }: Hooks,
): Sessions {
  const cache: Cache = new Map();
  const flights: Sessions['flights'] = new Map();
  const tasks: Tasks = new Set();
  let user: string | undefined;
  let current = new WeakSet<Session>();
  /** How often the provider has said who is signed in, or that nobody is. */
  let answers = 0;
  /** How often the tokens have been dropped. */
  let era = 0;

  /** Missing consent for one more scope, or a demand for a newer login, signs nobody out. */
  function meansSignedOut({ code, oauthError = code }: SilentTokenError, query: string): boolean {
    return (
      code === 'login_required' &&
      (query === defaultQuery || (oauthError === code && !demandsMoreThanSession(query)))
    );
  }

  async function ask(query: string, obtain: Obtain, signal: AbortSignal): Promise<Session> {
    for (let attempt = 1; ; attempt++) {
      const [answersBefore, eraBefore] = [answers, era];
      let grant: Grant | undefined;
      let refusal: SilentTokenError | undefined;
      try {
        grant = await obtain(query, signal);
      } catch (error) {
        refusal = error as SilentTokenError;
        if (!meansSignedOut(refusal, query)) throw error;
      }
      signal.throwIfAborted();

      const sub = grant?.session.claims.sub;
      // Replies can cross, so one that contradicts another from meanwhile may be the older one.
      const crossed = era !== eraBefore || (sub !== user && answers !== answersBefore);
      // The device may have slept while the reply was on its way.
      const aged = grant?.lifeMs && !hasLifeLeft(grant);
      if (crossed || aged) {
        if (attempt < MAX_ATTEMPTS) continue;
        if (crossed) throw cancelled();
        fail('timeout', "The provider's tokens expire on their way. Give them a longer life.");
      }

      answers++;
      if (sub !== user) cache.clear();
      user = sub;
      if (!grant) throw refusal as Error;
      current.add(grant.session);
      // A renewal keeps the entry's place, so tokens that nobody asks for are the first to go.
      const entry = toEntry(grant);
      if (cache.has(query)) cache.set(query, entry);
      else keep(cache, query, entry);
      store.setState('signed-in', (cache.get(defaultQuery) ?? entry).session.claims);
      return grant.session;
    }
  }

  function recordFailure(query: string, error: SilentTokenError): void {
    const needsUser = error.code === 'login_required';
    if (needsUser) cache.delete(query);
    const entry = cache.get(query);
    if (entry) backOff(entry);
    if (error.code === 'cancelled' || [...cache.values()].some(isUnexpired)) return;
    if (!needsUser || meansSignedOut(error, query)) {
      store.setState(needsUser ? 'signed-out' : 'error', undefined, error);
    } else if (!store.getState().error && flights.size === 1) {
      onUnknown();
    }
  }

  function start(query: string, obtain = obtainSilently, prepare?: Prepare): Promise<Session> {
    const work = async (signal: AbortSignal): Promise<Session> => {
      if (prepare) await prepare(signal);
      return ask(query, obtain, signal);
    };
    const flight = runTask(work, timeoutMs, tasks);
    const land = (error?: SilentTokenError): void => {
      if (flights.get(query) !== flight) return;
      // Still listed while listeners hear of the failure, so one that asks again does not loop.
      if (error) recordFailure(query, error);
      if (flights.get(query) === flight) flights.delete(query);
      onSettled();
    };
    flights.set(query, flight);
    flight.then(() => land(), land);
    if (store.getState().status === 'idle') store.setState('loading');
    return flight;
  }

  async function get(query: string, { forceRefresh, signal }: TokenOptions = {}): Promise<Session> {
    const cached = cache.get(query);
    if (cached) {
      keep(cache, query, cached);
      if (!forceRefresh && isFresh(cached)) return cached.session;
    }
    let session;
    try {
      session = await untilAborted(flights.get(query) ?? start(query), signal);
    } catch (error) {
      if (signal?.aborted) throw signal.reason;
      // While the provider is out of reach, a token in its last seconds is better than none.
      const last = cache.get(query);
      if (forceRefresh || !last || !isUnexpired(last) || !isTransient(error as SilentTokenError)) {
        throw error;
      }
      session = last.session;
    }
    if (session.claims.sub !== user) throw cancelled();
    return session;
  }

  function forget(): void {
    era++;
    cache.clear();
  }

  function reset(): void {
    user = undefined;
    current = new WeakSet();
    cache.clear();
    flights.clear();
    for (const task of tasks) task.abort(cancelled());
    onSettled();
  }

  return {
    cache,
    flights,
    tasks,
    get,
    start,
    forget,
    reset,
    isCurrent: (session) => current.has(session),
  };
}
