// Logins in one browser can overlap, and finish in any order. These say which was the last, without
// trusting the processes' clocks to agree. Each event in a browser gets a stamp: the time in
// milliseconds, or more where that is needed to exceed the browser's earlier stamps.

/** When a login took place. */
export interface LoginOrder {
  /** The browser's latest stamp when the sign-in began. Whatever has a greater one came later. */
  begunAfter: number;
  /** The stamp of its callback. */
  arrivedAt: number;
  /** The provider's `auth_time`. */
  authTime?: number;
}

let lastStamp = 0;

export function stampAfter(latest: number): number {
  lastStamp = Math.max(Date.now(), lastStamp + 1);
  return Math.max(lastStamp, latest + 1);
}

/** Whether the user of `one` signed in after the user of `other`. */
export function isLater(one: LoginOrder, other: LoginOrder): boolean {
  if (other.arrivedAt <= one.begunAfter) return true;
  if (one.arrivedAt <= other.begunAfter) return false;
  // A callback can be held up on its way, so the provider's word counts first.
  return (Number(one.authTime) - Number(other.authTime) || one.arrivedAt - other.arrivedAt) > 0;
}
