// A consent to one client can change the session's id at the provider. The cookies of the page's other
// clients then stop working, until the server renews them as it redeems the first client's ticket.
// So a request that fails while any ticket is being redeemed is tried once more.

import type { SilentTokenError } from '../errors.js';
import { readShared, updateShared } from '../page/shared.js';

export function announceRedemption(redemption: Promise<unknown>): void {
  const redemptions = Promise.allSettled([readShared().redemptions, redemption]).then(() =>
    updateShared({ redemptionsEnded: countEnded() + 1 }),
  );
  updateShared({ redemptions });
}

export async function retryIfTicketWasRedeemed<T>(
  request: () => Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  const endedBefore = countEnded();
  try {
    return await request();
  } catch (error) {
    if ((error as SilentTokenError).code === 'login_required') await readShared().redemptions;
    if (countEnded() === endedBefore || signal.aborted) throw error;
    return request();
  }
}

function countEnded(): number {
  return readShared().redemptionsEnded ?? 0;
}
