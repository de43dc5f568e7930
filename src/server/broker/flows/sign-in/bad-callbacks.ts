import type { Call } from '../../../shared/index.js';
import { addressOf, createBudget, type Budget } from '../../support/budget.js';
import { Outage } from '../../support/outage.js';
import type { Cause, Patience } from '../../support/patience.js';
import { createQueue } from '../../support/queue.js';

// Anybody can bring a made-up code, and only the provider can tell. So the codes that it refuses are
// counted, and past a budget no more are sent: strangers must not use up the rate that every session needs.
// The codes under way may all be bad, so at first only as many go at once as the budget has left. While
// others wait, each good code makes room for more, so a burst of real logins is through in a few rounds.

const ROOM_PER_GOOD_CODE = 3;
/** A failure of the provider's is no bad code. But a made-up code may cause one, so it slows the next. */
const REST_AFTER_FAILURE_MS = 1000;

/** Each caller who waits holds one of the places for logins. Strangers must leave some for returning users. */
const MAX_PRESENT = { attempt: 5, user: 20, address: 300, strangers: 800 };

const TOO_MANY_BAD: Cause = () =>
  new Outage('limit', 503, 'Too many logins have brought a bad code. Try again in a minute.');
const TOO_MANY_WAITING: Cause = () =>
  new Outage('limit', 503, 'Too many logins are waiting for their turn. Try again in a moment.');

/** Who brings a code. */
export interface Caller {
  call: Call;
  attempt: string;
  /** Stands for whoever has logged in in this browser before. They do not share the strangers' budget. */
  user?: string;
}

/** Runs a code's redemption, unless too many of its caller's were bad. A result shows that the code was good. */
export type LimitBadCallbacks = <T>(caller: Caller, redeem: () => Promise<T>) => Promise<T>;

/** The callers who share a budget. It is forgotten, with the room that it has earned, when the last has gone. */
interface Group {
  key: string;
  budget: Budget;
  present: number;
  maxPresent: number;
  underWay: number;
  earned: number;
}

function takeRoom(groups: Group[]): boolean {
  if (groups.some(({ budget, key }) => budget.left(key) <= 0)) throw TOO_MANY_BAD();
  if (groups.some(({ budget, key, underWay, earned }) => underWay >= budget.left(key) + earned))
    return false;
  for (const group of groups) group.underWay++;
  return true;
}

function noteGoodCode(group: Group): void {
  if (group.present > group.underWay) group.earned += ROOM_PER_GOOD_CODE;
}

function noteBadCode(group: Group): void {
  group.budget.use(group.key);
  group.earned = Math.floor(group.earned / 2);
}

/** Gives the limit for one request, which waits for no longer than `maxWaitMs`. */
export function createBadCallbackLimit(
  maxWaitMs: number,
): (patience: Patience) => LimitBadCallbacks {
  const [ofOne, ofAll] = [createBudget(5, 30_000), createBudget(30, 2000)];
  const groups = new Map<string, Group>();
  const queue = createQueue();

  function join(kind: keyof typeof MAX_PRESENT, name = ''): Group {
    const key = `${kind} ${name}`;
    const limits = { budget: kind === 'strangers' ? ofAll : ofOne, maxPresent: MAX_PRESENT[kind] };
    const group = groups.get(key) ?? { key, ...limits, present: 0, underWay: 0, earned: 0 };
    groups.set(key, group);
    group.present++;
    return group;
  }

  function joinAll({ call, attempt, user }: Caller): Group[] {
    const address = addressOf(call);
    return [
      join('attempt', attempt),
      user ? join('user', user) : join('strangers'),
      ...(address && !user ? [join('address', address)] : []),
    ];
  }

  function leave(own: Group[]): void {
    for (const group of own) if (!--group.present) groups.delete(group.key);
  }

  function giveRoomBack(own: Group[]): void {
    for (const group of own) group.underWay--;
    leave(own);
    queue.wake();
  }

  return (patience) => async (caller, redeem) => {
    const own = joinAll(caller);
    try {
      if (own.some(({ present, maxPresent }) => present > maxPresent)) throw TOO_MANY_WAITING();
      const waitMs = Math.min(patience.leftMs(), maxWaitMs);
      await patience.waitFor(
        TOO_MANY_WAITING,
        queue.wait(() => takeRoom(own), waitMs, TOO_MANY_WAITING),
      );
    } catch (error) {
      leave(own);
      throw error;
    }

    let rests = false;
    try {
      patience.throwIfOver();
      const result = await redeem();
      if (result) own.forEach(noteGoodCode);
      return result;
    } catch (error) {
      const outage = error instanceof Outage ? error : undefined;
      if (outage?.details.isBadCode) own.forEach(noteBadCode);
      else rests = outage?.fault === 'provider';
      throw error;
    } finally {
      // Deno's timers are numbers.
      if (rests) setTimeout(() => giveRoomBack(own), REST_AFTER_FAILURE_MS).unref?.();
      else giveRoomBack(own);
    }
  };
}
