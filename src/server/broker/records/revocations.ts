import { nowInSeconds } from '../../../protocol/index.js';
import type { Settings } from '../config/settings.js';
import type { LateWork } from '../support/late-work.js';
import { Outage } from '../support/outage.js';
import { isUnexpired } from '../support/time.js';
import type { Records } from './records.js';

/** How long a user waits for the first try. */
const WAIT_MS = 1000;
const [FIRST_RETRY_MS, LAST_RETRY_MS] = [1000, 300_000];
const AT_ONCE = { dueAt: 0, pauseMs: FIRST_RETRY_MS };
const GIVE_UP_SECONDS = 3600;
const MAX_WAITING = 200;
/** How often a process that has requests looks for revocations that others have left. */
const LOOK_MS = 60_000;

/** Refresh tokens that are still to be revoked. They are stored, so that a restart loses none. */
export interface Revocations {
  waiting: { token: string; endsAt: number }[];
  /** The next round of tries: when it is due, in ms since the epoch, and the pause before it. */
  round?: { dueAt: number; pauseMs: number };
  endsAt: number;
}

/** The broker's one timer. A later call takes the place of an earlier one. */
export type Schedule = (ms: number, work: () => Promise<void>) => void;

export interface Revoker {
  /** Never fails: the tokens' session has ended here in any case. */
  revoke: (refreshTokens: string[]) => Promise<void>;
  /**
   * For each request: takes up what another process has left. On a serverless host no timer may ever
   * fire, so a round that is overdue is run now, and briefly waited for. Never fails.
   */
  resume: () => Promise<void> | undefined;
}

export function createRevoker(
  { provider: { revoke: enabled }, timeoutMs, log }: Settings,
  revokeAtProvider: (refreshToken: string) => Promise<void>,
  records: Records<Revocations>,
  { schedule, waitFor }: { schedule: Schedule; waitFor: LateWork['waitFor'] },
): Revoker {
  let lookedAt: number | undefined;

  /** Gives `undefined` if the work takes longer than a user should wait. It then goes on. */
  function briefly<T>(work: Promise<T>): Promise<T | undefined> {
    return waitFor(work, Math.min(WAIT_MS, timeoutMs / 4));
  }

  /** `false` if another try may help. */
  async function tryOnce(token: string): Promise<boolean> {
    try {
      await revokeAtProvider(token);
      return true;
    } catch (error) {
      const mayPass = error instanceof Outage;
      const reason = mayPass ? `${error.message} It will be tried again.` : 'The provider refused.';
      log(`A refresh token could not be revoked. ${reason}`);
      return !mayPass;
    }
  }

  async function changeWaiting(
    change: (waiting: Revocations['waiting']) => Revocations['waiting'],
    round?: Revocations['round'],
  ): Promise<Revocations['waiting']> {
    let dropped = 0;
    const stored = await records.update('', (before) => {
      const all = change(before?.waiting ?? []);
      const waiting = all.filter(isUnexpired).slice(-MAX_WAITING);
      dropped = all.length - waiting.length;
      const endsAt = nowInSeconds() + 2 * GIVE_UP_SECONDS;
      return waiting.length ? { waiting, round: round ?? before?.round, endsAt } : undefined;
    });
    if (dropped)
      log(
        `Gave up on revoking ${dropped} refresh tokens. They stay valid at the provider until they expire.`,
      );
    return stored?.waiting ?? [];
  }

  /** One at a time, and only until one fails, so that a provider in trouble gets one call a round. */
  async function retryAll(pauseMs: number): Promise<boolean> {
    // Noted first, so that other processes leave this round alone.
    let [next] = await changeWaiting((waiting) => waiting, {
      dueAt: Date.now() + pauseMs,
      pauseMs,
    });
    while (next) {
      const tried = next;
      const done = await tryOnce(tried.token);
      // One that fails goes to the end, so that it cannot hold up the others.
      [next] = await changeWaiting((waiting) => [
        ...waiting.filter(({ token }) => token !== tried.token),
        ...(done ? [] : waiting.filter(({ token }) => token === tried.token)),
      ]);
      if (!done) return false;
    }
    return true;
  }

  async function retryAfter(lastPauseMs: number): Promise<void> {
    const pauseMs = Math.min(2 * lastPauseMs, LAST_RETRY_MS);
    if (!(await retryAll(pauseMs).catch(() => false))) retryIn(pauseMs);
  }

  function retryIn(ms: number): void {
    schedule(ms, () => retryAfter(ms));
  }

  async function takeUp(isFirstLook: boolean): Promise<void> {
    const stored = await records.read('');
    if (!stored) return;
    const { dueAt, pauseMs } = stored.round ?? AT_ONCE;
    if (Date.now() >= dueAt) await retryAfter(pauseMs);
    else if (isFirstLook) retryIn(FIRST_RETRY_MS);
  }

  return {
    async revoke(tokens) {
      if (!enabled) return;
      const done = await Promise.all(tokens.map((token) => briefly(tryOnce(token))));
      const endsAt = nowInSeconds() + GIVE_UP_SECONDS;
      const failed = tokens.flatMap((token, index) => (done[index] ? [] : { token, endsAt }));
      if (!failed.length) return;
      await changeWaiting((waiting) => [...waiting, ...failed], AT_ONCE).catch(
        ({ message }: Error) => log(`A refresh token will not be revoked. ${message}`),
      );
      retryIn(FIRST_RETRY_MS);
    },

    resume() {
      if (!enabled || Math.abs(Date.now() - (lookedAt ?? -Infinity)) < LOOK_MS) return;
      const isFirstLook = lookedAt === undefined;
      lookedAt = Date.now();
      // The request meets a failure of the store by itself, and reports it.
      return briefly(takeUp(isFirstLook).catch(() => {}));
    },
  };
}
