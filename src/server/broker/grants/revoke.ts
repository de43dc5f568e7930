import { nowInSeconds } from '../../../protocol/index.js';
import { withinMs } from '../../shared/index.js';
import { Outage } from '../outage.js';
import type { Provider } from '../provider/index.js';
import type { Runtime } from '../runtime.js';
import { isUnexpired } from '../sessions/grant.js';
import type { Settings } from '../settings.js';
import type { Records } from '../storage/records.js';

/** How long a user waits for the first try. */
const WAIT_MS = 1000;
const [FIRST_RETRY_MS, LAST_RETRY_MS] = [1000, 300_000];
const GIVE_UP_SECONDS = 3600;
const MAX_WAITING = 200;

/** Refresh tokens that are still to be revoked. They are stored, so that a restart loses none. */
export interface Revocations {
  waiting: { token: string; endsAt: number }[];
  endsAt: number;
}

export interface Revoker {
  /** Never fails: the tokens' session has ended here in any case. */
  revoke: (refreshTokens: string[]) => Promise<void>;
  /** Takes up what an earlier process has left. */
  resume: () => Promise<void>;
}

export function createRevoker(
  { provider: { revoke: enabled }, timeoutMs, log }: Settings,
  provider: Provider,
  records: Records<Revocations>,
  { schedule }: Runtime,
): Revoker {
  /** `false` if another try may help. */
  async function tryOnce(token: string): Promise<boolean> {
    try {
      await provider.revoke(token);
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
  ): Promise<Revocations['waiting']> {
    let dropped = 0;
    const stored = await records.update('', (before) => {
      const all = change(before?.waiting ?? []);
      const waiting = all.filter(isUnexpired).slice(-MAX_WAITING);
      dropped = all.length - waiting.length;
      return waiting.length ? { waiting, endsAt: nowInSeconds() + 2 * GIVE_UP_SECONDS } : undefined;
    });
    if (dropped)
      log(`Gave up on revoking ${dropped} refresh tokens. They run out at the provider.`);
    return stored?.waiting ?? [];
  }

  /** One at a time, and only until one fails, so that a provider in trouble gets one call a round. */
  async function retryAll(): Promise<boolean> {
    const stored = (await records.read(''))?.waiting ?? [];
    let [next] = stored.every(isUnexpired) ? stored : await changeWaiting((waiting) => waiting);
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

  function retryIn(ms: number): void {
    schedule(ms, async () => {
      if (!(await retryAll().catch(() => false))) retryIn(Math.min(2 * ms, LAST_RETRY_MS));
    });
  }

  return {
    async revoke(tokens) {
      if (!enabled) return;
      const waitMs = Math.min(WAIT_MS, timeoutMs / 4);
      const done = await Promise.all(tokens.map((token) => withinMs(tryOnce(token), waitMs)));
      const endsAt = nowInSeconds() + GIVE_UP_SECONDS;
      const failed = tokens.flatMap((token, index) => (done[index] ? [] : { token, endsAt }));
      if (!failed.length) return;
      await changeWaiting((waiting) => [...waiting, ...failed]).catch(({ message }: Error) =>
        log(`A refresh token will not be revoked. ${message}`),
      );
      retryIn(FIRST_RETRY_MS);
    },

    async resume() {
      if (enabled && (await records.read(''))) retryIn(FIRST_RETRY_MS);
    },
  };
}
