import type { Subject } from '../../shared/index.js';
import { keyedHash } from './hash.js';

const PSEUDONYM_LENGTH = 16;
const SHORT_ID_LENGTH = 8;

type Keyed = { secrets: string[] };

/** What the log calls a user. It is keyed, because a `sub` is often a name or an address that can be guessed. */
export function pseudonymOf(settings: Keyed, sub: string): string {
  return keyedHash(settings, `silent-token pseudonym ${sub}`)
    .toString('hex')
    .slice(0, PSEUDONYM_LENGTH);
}

export function shortIdOf(sessionId: string): string {
  return sessionId.slice(0, SHORT_ID_LENGTH);
}

/** How a record names a session and its user. */
export function subjectOf(
  settings: Keyed,
  { id, session }: { id: string; session: { sub: string } },
): Subject {
  return { user: pseudonymOf(settings, session.sub), session: shortIdOf(id) };
}
