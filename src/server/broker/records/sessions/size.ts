import { Outage } from '../../support/outage.js';
import type { Session } from './session.js';

// A stored value has at most 1 MiB, which is 768 KiB before it is encrypted. What the provider gives may
// take two thirds of that. The rest is for the sites, their consents, and the next refresh token.

const MAX_KIB = 512;

/** Refresh tokens do not count, since a new one must be stored whatever else the reply holds. */
function bytesFromProvider({ login, grants }: Session): number {
  const ofGrants = grants.map(({ claims, accessTokens }) => [claims, accessTokens]);
  return Buffer.byteLength(JSON.stringify([login.idToken, login.claims, ofGrants]));
}

/** An earlier release may have stored more, and such a session goes on working while it does not grow. */
export function checkSize(session: Session, before?: Session): void {
  const bytes = bytesFromProvider(session);
  if (bytes <= MAX_KIB * 1024 || (before && bytes <= bytesFromProvider(before))) return;
  throw new Outage(
    'limit',
    502,
    `This user's claims and tokens are over ${MAX_KIB} KiB, which is the most that a session holds. Give the broker fewer claims, such as groups.`,
    { isMisconfigured: true },
  );
}
