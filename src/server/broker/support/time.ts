import { nowInSeconds } from '../../../protocol/index.js';

/** A refresh outlasts the page's patience, because its reply may hold the only usable token. */
export const REFRESH_TIMEOUT_MS = 20_000;

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export function isUnexpired({ endsAt = Infinity }: { endsAt?: number }): boolean {
  return nowInSeconds() < endsAt;
}
