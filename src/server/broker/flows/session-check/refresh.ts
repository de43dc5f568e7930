import { randomValue } from '../../../../protocol/index.js';
import { StoreError } from '../../../store/index.js';
import type { Access } from '../../config/access.js';
import type { Answer, Tokens } from '../../identity/identity.js';
import type { Grant } from '../../records/sessions/grant.js';
import { grantOf, type Found, type Session } from '../../records/sessions/session.js';
import { StoreClosed } from '../../records/store.js';
import { joinOrStart } from '../../support/join.js';
import { Outage } from '../../support/outage.js';
import { pause } from '../../support/time.js';
import type { Context } from '../context.js';

type Needs = Pick<Context, 'settings' | 'sessions' | 'locks' | 'failedRefreshes' | 'refreshes'>;

/** How long a new refresh token is kept in memory for a store that fails. */
const KEEP_TRYING_MS = 3_600_000;
const RETRY_MS = 200;
/** Time for a process that lost its lock to an outage of the store to take it again. */
const STRAGGLER_MS = 2000;

/** The sole right, among all processes, to use a grant's refresh token. */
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
  run: (turn: Turn) => Promise<void>;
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
  return joinOrStart(context.refreshes, key, () => waitAndRun(context, id, grant.id, job));
}

async function waitAndRun(
  context: Pick<Context, 'settings' | 'sessions' | 'locks' | 'failedRefreshes'>,
  id: string,
  grantId: string,
  job: Job,
): Promise<Session | undefined> {
  const { sessions, settings } = context;
  /** A refresh that was unfinished when its lock was free. It is given up the second time. */
  let suspect: string | undefined;
  for (;;) {
    const outcome = await context.locks.withLock(id, settings.timeoutMs, async (stillHeld) => {
      // Whoever had the lock before may have done the work.
      const found = await sessions.read(id);
      const grant = grantOf(found?.session, grantId);
      if (grant?.refreshing && grant.refreshing !== suspect)
        return { unfinished: grant.refreshing };
      if (!found || !grant || !job.isNeeded(grant)) return found;
      await runJob(context, { ...found, grant, stillHeld }, job);
      return sessions.read(id);
    });
    if (!outcome || 'session' in outcome) return outcome?.session;
    suspect = outcome.unfinished;
    await pause(STRAGGLER_MS);
  }
}

async function runJob(
  { failedRefreshes, sessions }: Pick<Context, 'sessions' | 'failedRefreshes'>,
  turn: Turn,
  job: Job,
): Promise<void> {
  const { id, grant } = turn;
  try {
    await failedRefreshes.attempt(`${id} ${grant.id} ${job.clientId ?? ''}`, () => job.run(turn));
  } catch (error) {
    if (error instanceof Outage && error.details.userCanPass)
      await sessions.changeGrant(id, grant.id, (refused) => ({ ...refused, inDoubt: true }));
    throw error;
  }
}

/**
 * Refreshes the whole grant, or a part of it, and stores the new refresh token together with what
 * `apply` makes of the tokens. Gives no answer if the grant or its session has gone.
 */
export async function refresh(
  context: Pick<Context, 'settings' | 'observer' | 'identity' | 'sessions'>,
  { id, grant: { id: grantId, scopes }, stillHeld }: Turn,
  part: Partial<Access> | undefined,
  apply: (grant: Grant, tokens: Tokens) => Grant,
): Promise<Answer | undefined> {
  const { identity, observer, sessions } = context;
  await identity.prepare();
  // Before the token is spent, this also shows that its successor can be stored.
  const refreshing = randomValue();
  const session = await sessions.changeGrant(id, grantId, (grant) => ({ ...grant, refreshing }));
  const used = grantOf(session, grantId)?.refreshToken;
  if (!session || !used) return;

  const settle = (
    tokens?: Partial<Tokens>,
    change = (grant: Grant): Grant => grant,
  ): Promise<unknown> =>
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
    await sessions.addToLists({ id, session });
    if (!(await stillHeld())) throw new Outage('store', 503, "The broker's store is slow.");
    answer = await identity.refresh(session.sub, used, scopes, part);
  } catch (error) {
    observer.refresh('failed');
    await settle({ refreshToken: error instanceof Outage ? error.details.successor : undefined });
    throw error;
  }
  observer.refresh('refusal' in answer ? 'refused' : 'renewed');
  if ('refusal' in answer) {
    await settle();
  } else if (answer.claims && answer.claims.sub !== session.sub) {
    // OpenID Connect Core 12.2
    await settle({ refreshToken: answer.refreshToken });
    return void (await sessions.end(id, 'subjectChanged'));
  } else {
    const tokens = answer;
    await settle(tokens, (grant) => apply({ ...grant, inDoubt: undefined }, tokens));
  }
  return answer;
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
      const mayPass = error instanceof StoreError && !(error instanceof StoreClosed);
      if (!mayPass || performance.now() > giveUpAt) throw error;
      if (first)
        settings.log(
          `A refresh's result is kept in memory until the store is back. ${error.message}`,
        );
      await pause(RETRY_MS);
    }
  }
}
