import { randomValue } from '../../../protocol/index.js';
import { StoreError } from '../../store/index.js';
import type { Context } from '../context.js';
import { Outage } from '../outage.js';
import type { Answer, Tokens } from '../provider/index.js';
import { StoreClosed } from '../runtime.js';
import { findUnmetClaim, renewClaims } from '../tokens/claims.js';
import type { Wish } from '../tokens/request.js';
import { pause, withLock } from '../storage/lock.js';
import { applyAnswer, planRefresh, type Plan } from './check.js';
import { enrol } from '../sessions/lists.js';
import { changeSession, type Found, type Session } from '../sessions/session.js';

/** How long a new refresh token is kept in memory for a store that fails. */
const KEEP_TRYING_MS = 3_600_000;
const RETRY_MS = 200;
/** Time for a replica that lost its lock to an outage of the store to take it again. */
const STRAGGLER_MS = 2000;

/**
 * The session, checked at the provider if that is due, and with an answer to `wish` if it can have
 * one. `undefined` if it has ended.
 */
export async function freshen(
  context: Context,
  { id, session }: Found,
  wish?: Wish,
): Promise<Session | undefined> {
  if (!planRefresh(context.settings, session, wish)) return session;
  const { refreshes } = context;
  const key = `${id} ${wish?.key ?? ''}`;
  const joined =
    refreshes.get(key) ?? refreshInTurn(context, id, wish).finally(() => refreshes.delete(key));
  refreshes.set(key, joined);
  return joined;
}

async function refreshInTurn(
  context: Context,
  id: string,
  wish?: Wish,
): Promise<Session | undefined> {
  /** A refresh that was unfinished when its lock was free. It is given up the second time. */
  let suspect: string | undefined;
  for (;;) {
    const outcome = await withLock(context, id, async (stillHeld) => {
      // Whoever had the lock before may have done the work.
      let session = await context.sessions.read(id);
      if (session?.refreshing && session.refreshing !== suspect) return session.refreshing;
      const first = session && planRefresh(context.settings, session, wish);
      if (first) session = await refresh(context, id, first, stillHeld);
      const second =
        first?.narrow === false && session && planRefresh(context.settings, session, wish, true);
      return second ? refresh(context, id, second, stillHeld) : session;
    });
    if (typeof outcome !== 'string') return outcome;
    suspect = outcome;
    await pause(STRAGGLER_MS);
  }
}

async function refresh(
  context: Context,
  id: string,
  plan: Plan,
  stillHeld: () => Promise<boolean>,
): Promise<Session | undefined> {
  const { provider, observer, settings } = context;
  await provider.discover();
  // Before the token is spent, this also shows that its successor can be stored.
  const session = await changeSession(context, id, (current) => ({
    ...current,
    refreshing: randomValue(),
  }));
  if (!session) return;

  const used = session.refreshToken as string;
  /** A login may have brought a newer grant meanwhile, which is then left alone. */
  const settle = (
    change: (current: Session) => Session | undefined,
  ): Promise<Session | undefined> =>
    persistently(context, () =>
      changeSession(context, id, (current) => {
        const idle = { ...current, refreshing: undefined };
        return current.refreshToken === used ? change(idle) : idle;
      }),
    );

  let answers;
  try {
    await enrol(context, id, session);
    if (!(await stillHeld())) throw new Outage(503, "The broker's store is slow.");
    answers = await askProvider(context, used, plan);
  } catch (error) {
    observer.refresh('failed');
    await settle((current) => ({ ...current, refreshToken: (error as Outage).successor ?? used }));
    throw error;
  }
  const [answer] = answers;
  observer.refresh('refusal' in answer ? 'refused' : 'renewed');
  const next = await settle((current) => applyAnswer(settings, current, plan, ...answers));
  if ('refusal' in answer) return next;
  if (!next) await provider.revoke({ ...session, refreshToken: answer.refreshToken ?? used });
  return next?.usesUserInfo && plan.check
    ? rereadUserInfo(context, { id, session: next }, answer, !plan.narrow)
    : next;
}

/** The answer, and the refusal of the wish if that is not the same. */
async function askProvider(
  { provider }: Context,
  refreshToken: string,
  { narrow, wish }: Plan,
): Promise<[Answer, wishRefusal?: string]> {
  if (!narrow) return [await provider.refresh(refreshToken)];
  const answer = await provider.refresh(refreshToken, wish?.scopes, wish?.resources);
  if (!('refusal' in answer)) return [answer];
  if (/^invalid_(scope|target)$/.test(answer.refusal)) return [answer, answer.refusal];
  // Some providers refuse a scope in the words that mean an ended grant. The plain request tells.
  const plain = await provider.refresh(refreshToken);
  return 'refusal' in plain ? [plain] : [plain, 'consent_required'];
}

/** After the new refresh token is safe. If this fails, the next check tries again. */
async function rereadUserInfo(
  context: Context,
  { id, session }: Found,
  { accessToken, claims: signed }: Tokens,
  whole: boolean,
): Promise<Session | undefined> {
  const info = await context.provider.userInfo(accessToken, session.sub).catch(() => {});
  if (!info) return session;
  return changeSession(context, id, (current) => {
    const next = { ...current, claims: renewClaims(current.claims, { ...info, ...signed }, whole) };
    return findUnmetClaim(context.settings, next) ? undefined : next;
  });
}

/** The provider may have ended the old refresh token, so losing the new one would end the session. */
async function persistently<T>({ settings }: Context, write: () => Promise<T>): Promise<T> {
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
