import { nowInSeconds } from '../../../protocol/index.js';
import type { Log } from '../../shared/index.js';

/** Half the life of a ticket or a code. From twice as much on, sign-ins fail. */
const MAX_APART_SECONDS = 30;

export const SET_THE_CLOCKS = "Compare the clocks of the broker's machines, and set them by NTP.";

/** Takes a time at which some process stored something. That is in the future only by a wrong clock. */
export function warnIfInFuture(warn: Log, storedAt: number): void {
  if (storedAt - nowInSeconds() <= MAX_APART_SECONDS) return;
  warn(
    `This process's clock is more than ${MAX_APART_SECONDS} s behind that of another broker process, or has been set back. That makes sign-ins fail. ${SET_THE_CLOCKS}`,
  );
}
