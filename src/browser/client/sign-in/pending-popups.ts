// A page that leaves while its popup is open stores the attempt, so that a return page can finish it.

import { LOGIN_SECONDS, parseObject } from '../../../protocol/index.js';
import { storedRecord } from '../page/storage.js';
import type { StoredAttempt } from './attempt.js';

const RECORD_NAME = 'popups';

export function addPendingPopup(attempt: StoredAttempt): void {
  const others = readAttempts().filter(({ state }) => state !== attempt.state);
  writeAttempts([...others, attempt]);
}

/** Removes the attempt that has this `state` from storage, and returns it. */
export function removePendingPopup(state?: string): StoredAttempt | undefined {
  const attempts = readAttempts();
  writeAttempts(attempts.filter((attempt) => attempt.state !== state));
  return attempts.find((attempt) => attempt.state === state);
}

function readAttempts(): StoredAttempt[] {
  const attempts = parseObject(storedRecord(RECORD_NAME).read() ?? '')?.attempts;
  return Array.isArray(attempts) ? (attempts as StoredAttempt[]) : [];
}

/** An attempt that is too old to be finished is left out. */
function writeAttempts(all: StoredAttempt[]): void {
  const attempts = all.filter(({ startedAt }) => Date.now() - startedAt < LOGIN_SECONDS * 1000);
  const record = storedRecord(RECORD_NAME);
  if (attempts.length) record.write(JSON.stringify({ attempts }));
  else record.remove();
}
