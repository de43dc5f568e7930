import { nowInSeconds, s256, TICKET_SECONDS } from '../../../protocol/index.js';
import type { Attempt, PageRequest } from '../../shared/index.js';
import type { Ticket } from './formats.js';
import type { HandoffSettings } from './settings.js';

const FORMAT_VERSION = 1;
/** How far another process's clock may be ahead of this one's. */
const MAX_AHEAD_SECONDS = 30;

export function issueTicket(
  { handoff, realm }: HandoffSettings,
  { clientId, origin, challenge }: Attempt,
  contents: Omit<Ticket, 'iat' | 'challenge'>,
): Promise<string> {
  const iat = nowInSeconds();
  const claims = {
    ...contents,
    challenge,
    iss: realm,
    sub: clientId,
    aud: origin,
    iat,
    exp: iat + TICKET_SECONDS,
  };
  return handoff.tickets.encrypt(claims, FORMAT_VERSION);
}

/** The ticket in a page's POST, if it is fresh and for this very sign-in. */
export async function openTicket(
  { handoff, realm, log }: HandoffSettings,
  { clientId, origin, params }: PageRequest,
): Promise<Ticket | undefined> {
  const decrypted = await handoff.tickets.decrypt(params.get('ticket') ?? '');
  const refuseForTime = (finding: string): undefined =>
    void log(
      `A ticket was refused: ${finding} by this server's clock. Check that the clocks of all instances agree.`,
    );
  if (decrypted === 'expired') return refuseForTime(`it is over ${TICKET_SECONDS} s old`);
  if (decrypted?.version !== FORMAT_VERSION) return;

  // The oldest gateways name no realm.
  const { iss = realm, sub, aud, iat, challenge } = decrypted.claims;
  const ahead = iat - nowInSeconds();
  if (ahead > MAX_AHEAD_SECONDS) return refuseForTime(`it is dated ${ahead} s ahead`);
  const verifier = params.get('code_verifier');
  const proven = !!verifier && challenge === (await s256(verifier));
  return proven && iss === realm && sub === clientId && aud === origin
    ? decrypted.claims
    : undefined;
}
