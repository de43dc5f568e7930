import type { SilentTokenError } from '../errors.js';

// A consent to one client can change the session's id under the page's other clients. Its
// redemption then mends their cookies, so a refusal that crossed with one is not final.

let redeeming: Promise<unknown> | undefined;
let redeemed = 0;

export function announceRedemption(redemption: Promise<unknown>): void {
  redeeming = Promise.allSettled([redeeming, redemption]).then(() => redeemed++);
}

export async function retryAfterRedemption<T>(request: () => Promise<T>): Promise<T> {
  const before = redeemed;
  try {
    return await request();
  } catch (error) {
    if ((error as SilentTokenError).code === 'login_required') await redeeming;
    if (redeemed === before) throw error;
    return request();
  }
}
