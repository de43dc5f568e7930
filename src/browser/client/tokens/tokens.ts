import type { Config } from '../config.js';
import { cancelledError, fail, isUnavailable, type SilentTokenError } from '../errors.js';
import type { Events } from '../events.js';
import { buildQuery } from '../exchange/query.js';
import { showsThatThereIsNoSession } from '../exchange/refusal.js';
import type { VerifiedToken } from '../exchange/token.js';
import { createListeners } from '../listeners.js';
import type { Store } from '../state/store.js';
import { ignore, untilAborted, type Tasks } from '../tasks.js';
import { startStopwatch } from '../time.js';
import type { Session, TokenOptions } from '../types.js';
import { createCache, type DueRenewal } from './cache.js';
import { isFresh, isNearlyExpired, isUnexpired } from './freshness.js';
import { createReplyOrder, type Moment } from './reply-order.js';
import type { RequestToken } from './silent-request.js';

/** A request gets at most this many tries, if its replies keep coming too late to be trusted. */
const MAX_TRIES = 3;

/** This part owns the tokens of one user at a time, and the requests for them that are under way. */
export interface Tokens {
  /** This is the query of a call that has no options. */
  defaultQuery: string;
  /** Serves a caller from the cache, from a request that is under way, or from a new one. */
  get: (query: string, options?: TokenOptions) => Promise<Session>;
  /** Begins a new request, which later callers join. */
  request: (query: string, requestToken?: RequestToken) => Promise<Session>;
  /** Asks for the main token, or joins such a request if it began after that moment. */
  requestMainTokenSince: (moment: Moment) => Promise<Session>;
  /** The state may be outdated. With subscribers it is loaded again, and otherwise it becomes idle. */
  refreshState: () => void;
  /** Updates the cache and the state, after the token for this query could not be had. */
  handleFailure: (query: string, error: SilentTokenError) => void;
  /** Drops the cached tokens. Requests that are under way are sent again. */
  invalidate: () => void;
  /** Drops the cached tokens, and cancels all of the client's tasks. */
  invalidateAndCancel: () => void;

  isCached: (query: string) => boolean;
  isRequested: (query: string) => boolean;
  hasAny: () => boolean;
  hasRequests: () => boolean;
  mainSession: () => Session | undefined;
  isOfKnownUser: (session: Session) => boolean;
  /** Gives the query that a session came from, unless `invalidateAndCancel()` has run since. */
  queryOf: (session: Session) => string | undefined;
  nextMoment: () => Moment;
  hasAnswerSince: (moment: Moment) => boolean;
  /** Lists the renewals that are not under way yet. */
  renewals: () => DueRenewal[];
  makeFailedRenewalsDue: () => void;
  /** The listener is called whenever a request has ended, or all requests have been cancelled. */
  onChange: (listener: () => void) => void;
}

interface Needs {
  config: Config;
  store: Store;
  events: Events;
  tasks: Tasks;
  requestSilently: RequestToken;
}

/** The server either gives a token, or says that nobody is signed in. */
type Answer = { token: VerifiedToken } | { token?: undefined; refusal: SilentTokenError };

export function createTokens({ config, store, events, tasks, requestSilently }: Needs): Tokens {
  const defaultQuery = buildQuery(config);
  const cache = createCache(defaultQuery);
  const order = createReplyOrder();
  const requests = new Map<string, { result: Promise<Session>; beganAt: Moment }>();
  const changed = createListeners<void>();
  let queriesBySession = new WeakMap<Session, string>();

  const knownSub = (): string | undefined => store.getFacts().latestClaims?.sub;
  const isOfKnownUser = ({ claims }: Session): boolean => claims.sub === knownSub();

  async function get(query: string, { forceRefresh, signal }: TokenOptions = {}): Promise<Session> {
    cache.markUsed(query);
    const cached = cache.get(query);
    if (cached && !forceRefresh && isFresh(cached)) return cached.session;

    let session: Session;
    try {
      session = await untilAborted(requests.get(query)?.result ?? request(query), signal);
    } catch (error) {
      if (signal?.aborted) throw signal.reason;
      // While the server is unavailable, a token in its last seconds is better than none.
      const old = cache.get(query);
      const mayFallBack = !forceRefresh && isUnavailable(error as SilentTokenError);
      if (!mayFallBack || !old || !isUnexpired(old)) throw error;
      session = old.session;
    }
    // A listener that heard of the new token may have signed the user out already.
    if (!isOfKnownUser(session)) throw cancelledError();
    cache.markUsed(query);
    return session;
  }

  function request(query: string, requestToken = requestSilently): Promise<Session> {
    const beganAt = order.nextMoment();
    const duration = startStopwatch();
    const result = tasks.run((signal) => askUntilTrusted(query, requestToken, signal));
    const isLatest = (): boolean => requests.get(query)?.result === result;

    function end(error?: SilentTokenError): void {
      const about = { scope: scopeOf(query), durationMs: Math.round(duration()) };
      if (!error) events.emit({ type: 'token-received', ...about });
      else if (error.code !== 'cancelled') events.emit({ type: 'token-failed', ...about, error });
      // The request is deleted last, so that a listener which asks again joins it, and causes no loop.
      if (error && isLatest()) handleFailure(query, error);
      if (isLatest()) requests.delete(query);
      changed.notify();
    }

    requests.set(query, { result, beganAt });
    result.then(() => end(), end);
    store.dispatch({ type: 'request-began' });
    return result;
  }

  async function askUntilTrusted(
    query: string,
    requestToken: RequestToken,
    signal: AbortSignal,
  ): Promise<Session> {
    for (let tries = 1; ; tries++) {
      const sentAt = order.nextMoment();
      const answer = await ask(query, requestToken, signal);
      signal.throwIfAborted();

      const { token } = answer;
      // A refusal names no user, and so differs from any known one.
      const answeredSub = token?.session.claims.sub;
      const differsFromKnownUser = answeredSub !== knownSub();
      const isStale = order.isStale(sentAt, differsFromKnownUser);
      // The device may have slept while the reply was on its way.
      const hasAged = token && token.lifeMs > 0 && isNearlyExpired(token);
      if (!isStale && !hasAged) {
        order.noteAnswer(sentAt);
        if (differsFromKnownUser) cache.clear();
        return accept(query, answer);
      }
      if (tries < MAX_TRIES) continue;
      if (isStale) throw cancelledError();
      fail('timeout', "The provider's tokens expire on their way. Give them a longer life.");
    }
  }

  async function ask(
    query: string,
    requestToken: RequestToken,
    signal: AbortSignal,
  ): Promise<Answer> {
    try {
      return { token: await requestToken(query, signal) };
    } catch (error) {
      const refusal = error as SilentTokenError;
      if (meansNobodyIsSignedIn(refusal, query)) return { refusal };
      throw error;
    }
  }

  function accept(query: string, answer: Answer): Session {
    if (!answer.token) {
      store.dispatch({ type: 'login-required', error: answer.refusal });
      throw answer.refusal;
    }
    const { token } = answer;
    cache.set(query, token);
    queriesBySession.set(token.session, query);
    // The state has the default token's claims where it can, so that it does not change with scopes.
    const { claims } = (cache.get(defaultQuery) ?? token).session;
    store.dispatch({ type: 'token-received', claims });
    return token.session;
  }

  /** Missing consent for one more scope, or a demand for a newer login, signs nobody out. */
  function meansNobodyIsSignedIn(error: SilentTokenError, query: string): boolean {
    if (query === defaultQuery) return error.code === 'login_required';
    return error.code === 'login_required' && showsThatThereIsNoSession(error, query);
  }

  function handleFailure(query: string, error: SilentTokenError): void {
    if (error.code === 'login_required') cache.delete(query);
    else cache.postponeRenewal(query);
    // As long as any token is left, the user counts as signed in.
    if (error.code !== 'cancelled' && !cache.hasUnexpiredToken()) decideStateAfter(error, query);
  }

  function decideStateAfter(error: SilentTokenError, query: string): void {
    if (meansNobodyIsSignedIn(error, query)) {
      store.dispatch({ type: 'login-required', error });
    } else if (concernsOnlyThisQuery(error, query)) {
      // This refusal does not say who is signed in. An earlier failure or another request might.
      const hasOtherRequests = [...requests.keys()].some((other) => other !== query);
      if (!store.getState().error && !hasOtherRequests) refreshState();
    } else {
      store.dispatch({ type: 'request-failed', error });
    }
  }

  function concernsOnlyThisQuery({ code, oauthError }: SilentTokenError, query: string): boolean {
    const refusesWhatWasAsked = oauthError === 'invalid_scope' || oauthError === 'invalid_target';
    return query !== defaultQuery && (code === 'login_required' || refusesWhatWasAsked);
  }

  function refreshState(): void {
    const { state, signOutKind } = store.getFacts();
    if (signOutKind || state.status === 'idle') return;
    if (store.hasSubscribers()) get(defaultQuery).catch(ignore);
    else store.dispatch({ type: 'state-outdated' });
  }

  function invalidate(): void {
    order.noteInvalidation();
    cache.clear();
  }

  return {
    defaultQuery,
    get,
    request,
    requestMainTokenSince(moment) {
      const query = cache.mainQuery();
      const underWay = requests.get(query);
      return underWay && underWay.beganAt > moment ? underWay.result : request(query);
    },
    refreshState,
    handleFailure,
    invalidate,
    invalidateAndCancel() {
      invalidate();
      queriesBySession = new WeakMap();
      requests.clear();
      tasks.cancelAll();
      changed.notify();
    },
    isCached: (query) => !!cache.get(query),
    isRequested: (query) => requests.has(query),
    hasAny: () => !cache.isEmpty(),
    hasRequests: () => requests.size > 0,
    mainSession: () => cache.get(cache.mainQuery())?.session,
    isOfKnownUser,
    queryOf: (session) => queriesBySession.get(session),
    nextMoment: order.nextMoment,
    hasAnswerSince: order.hasAnswerSince,
    renewals: () => cache.renewals().filter(({ query }) => !requests.has(query)),
    makeFailedRenewalsDue: cache.makeFailedRenewalsDue,
    onChange: changed.add,
  };
}

function scopeOf(query: string): string {
  return new URLSearchParams(query).get('scope') ?? '';
}
