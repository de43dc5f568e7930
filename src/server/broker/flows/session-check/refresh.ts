import { randomValue } from '../../../../protocol/index.js';
import { StoreError, ValueTooLargeError } from '../../../store/index.js';
import type { Access } from '../../config/access.js';
import type { Refusal, Tokens } from '../../identity/identity.js';
import type { Grant } from '../../records/sessions/grant.js';
import { grantOf, type Found, type Session } from '../../records/sessions/session.js';
import { SESSION_IS_BUSY } from '../../records/lock.js';
import { StoreClosed } from '../../records/store.js';
import { Outage } from '../../support/outage.js';
import { pause } from '../../support/time.js';
import type { Context } from '../context.js';

type Needs = Pick<
  Context,
  'identity' | 'sessions' | 'locks' | 'failedRefreshes' | 'refreshes' | 'patience'
>;

/** How long a new refresh token is kept in memory for a store that fails. */
const KEEP_TRYING_MS = 3_600_000;
const RETRY_MS = 200;
/** Time for a process that lost its lock to an outage of the store to take it again. */
const STRAGGLER_MS = 2000;

/** The sole right, among all processes, to use a grant's refresh token once. `refresh` must follow. */
export interface Turn extends Found {
  grant: Grant;
  stillHeld: () => Promise<boolean>;
}

/** Work that needs a turn. */
export interface Job {
  /** Requests with the same name share one run. */
  name: string;
  /** The client that it is for. Its failures then hold up nobody else. */
  clientId?: string;
  isNeeded: (grant: Grant) => boolean;
  /** Gives the session if its last step was to store it, which saves reading it again. */
  run: (turn: Turn) => Promise<Session | void>;
}

/** Runs a job if the grant needs it. Gives the session as it is afterwards, unless it has ended. */
export function inTurn(
  context: Needs,
  { id, session }: Found,
  grant: Grant,
  job: Job,
): Session | Promise<Session | undefined> {
  if (!grant.refreshToken || !job.isNeeded(grant)) return session;
  const key = `${id} ${grant.id} ${job.name}`;
  const { refreshes, patience } = context;
  const underWay = refreshes.get(key);
  if (underWay) return patience.share(underWay.starter, underWay.result);
  const result = waitAndRun(context, id, grant.id, job).finally(() => refreshes.delete(key));
  refreshes.set(key, { starter: patience, result });
  return result;
}

async function waitAndRun(
  context: Needs,
  id: string,
  grantId: string,
  job: Job,
): Promise<Session | undefined> {
  const { identity, sessions, locks, patience } = context;
  await identity.prepare();
  /** A refresh that was unfinished when its lock was free. It is given up the second time. */
  let suspect: string | undefined;
  for (;;) {
    let unfinished: string | undefined;
    // Whoever had the lock before may have done the work, or may still be at it.
    const mayBegin = (grant: Grant): boolean => {
      unfinished = grant.refreshing === suspect ? undefined : grant.refreshing;
      return !unfinished && job.isNeeded(grant);
    };
    const session = await locks.withSessionLock(id, async (stillHeld) => {
      const stored = await countingFailures(context, id, grantId, job, async () => {
        const turn = await takeTurn(context, { id, grant: { id: grantId }, stillHeld }, mayBegin);
        return turn && job.run(turn);
      });
      return stored ?? (await sessions.read(id))?.session;
    });
    if (!session || !unfinished) return session;
    suspect = unfinished;
    await patience.waitFor(SESSION_IS_BUSY, pause(STRAGGLER_MS));
  }
}

async function countingFailures<T>(
  { failedRefreshes, sessions }: Pick<Context, 'sessions' | 'failedRefreshes'>,
  id: string,
  grantId: string,
  { clientId = '' }: Job,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await failedRefreshes.attempt(`${id} ${grantId} ${clientId}`, work);
  } catch (error) {
    if (error instanceof Outage && error.details.userCanPass)
      await sessions.changeGrant(id, grantId, (refused) => ({ ...refused, inDoubt: true }));
    throw error;
  }
}

/**
 * Notes in the session, under its lock, that a refresh is under way. Before the token is spent, that also
 * shows that its successor can be stored. Gives nothing if the grant has gone, or `mayBegin` refuses.
 */
export async function takeTurn(
  { sessions }: Pick<Context, 'sessions'>,
  {
    id,
    grant: { id: grantId },
    stillHeld,
  }: Pick<Turn, 'id' | 'stillHeld'> & { grant: Pick<Grant, 'id'> },
  mayBegin: (grant: Grant) => boolean = () => true,
): Promise<Turn | undefined> {
  const refreshing = randomValue();
  const session = await sessions.changeGrant(id, grantId, (grant) =>
    grant.refreshToken && mayBegin(grant) ? { ...grant, refreshing } : grant,
  );
  const grant = grantOf(session, grantId);
  return session && grant?.refreshing === refreshing
    ? { id, session, grant, stillHeld }
    : undefined;
}

/** A refresh's tokens, and the session as it was stored with them, unless it has ended. */
export type Refreshed = Tokens & { stored?: Session };

/**
 * Refreshes the whole grant, or a part of it, and stores the new refresh token together with what
 * `apply` makes of the tokens. Gives no answer if it has ended the session.
 */
export async function refresh(
  context: Pick<Context, 'settings' | 'observer' | 'identity' | 'sessions' | 'patience'>,
  { id, session, grant: { id: grantId, scopes, refreshToken }, stillHeld }: Turn,
  part: Partial<Access> | undefined,
  apply: (grant: Grant, tokens: Tokens) => Grant,
): Promise<Refreshed | Refusal | undefined> {
  const { identity, observer, sessions, patience } = context;
  const settle = (
    tokens?: Partial<Tokens>,
    change = (grant: Grant): Grant => grant,
  ): Promise<Session | undefined> =>
    persistently(context, () =>
      sessions.changeGrant(
        id,
        grantId,
        (grant) => change({ ...grant, refreshing: undefined }),
        tokens,
      ),
    );

  let answer;
  try {
    await sessions.mendLists({ id, session });
    if (!(await stillHeld())) throw patience.slowStore();
    answer = await identity.refresh(session.sub, refreshToken as string, scopes, part);
  } catch (error) {
    observer.refresh('failed');
    await settle({ refreshToken: error instanceof Outage ? error.details.successor : undefined });
    throw error;
  }
  observer.refresh('refusal' in answer ? 'refused' : 'renewed');
  if ('refusal' in answer) {
    await settle();
    return answer;
  }

  const tokens = answer;
  const keepOnlyRefreshToken = (): Promise<unknown> =>
    settle({ refreshToken: tokens.refreshToken });
  // OpenID Connect Core 12.2
  if (tokens.claims && tokens.claims.sub !== session.sub) {
    await keepOnlyRefreshToken();
    return void (await sessions.end(id, 'subjectChanged'));
  }
  try {
    const stored = await settle(tokens, (grant) => apply({ ...grant, inDoubt: undefined }, tokens));
    return { ...tokens, stored };
  } catch (error) {
    // The rest of the reply may be too large, and the session must outlast that.
    if (!mayPass(error)) await keepOnlyRefreshToken();
    throw error;
  }
}

function mayPass(error: unknown): error is StoreError {
  return (
    error instanceof StoreError &&
    !(error instanceof StoreClosed || error instanceof ValueTooLargeError)
  );
}

/** The provider may have ended the old refresh token, so losing the new one would end the session. */
async function persistently<T>(
  { settings }: Pick<Context, 'settings'>,
  write: () => Promise<T>,
): Promise<T> {
  const giveUpAt = performance.now() + KEEP_TRYING_MS;
  for (let first = true; ; first = false) {
    try {
      return await write();
    } catch (error) {
      if (!mayPass(error) || performance.now() > giveUpAt) throw error;
      if (first)
        settings.log(
          `A refresh's result is kept in memory until the store is back. ${error.message}`,
        );
      await pause(RETRY_MS);
    }
  }
}
