import { decodeText, readBytes, s256 } from '../../protocol/index.js';
import { invalidRequest } from '../authorize-params.js';
import { listedOrigin, pageReply, unlistedReply } from '../page-reply.js';
import { readCookies } from './provider-cookies.js';
import { deleteParts, partNames, storeParts } from './sealed-cookie.js';
import type { Settings } from './settings.js';

export const TICKET_SECONDS = 60;
const MAX_BODY_BYTES = 16 * 1024;

/** Answers the page's POST, which trades a ticket for the sealed cookie, or deletes that. */
export async function redeem(settings: Settings, request: Request): Promise<Response> {
  const bytes = await readBytes(request.body, MAX_BODY_BYTES);
  if (!bytes) return pageReply(undefined, 413, invalidRequest('The body is over 16 KiB.'));
  const form = new URLSearchParams(decodeText(bytes));
  const clientId = form.get('client_id') ?? '';
  const origin = listedOrigin(settings, request, clientId);
  if (!origin) return unlistedReply();

  const { handoff } = settings;
  const holder = { clientId, origin };
  if (form.get('action') === 'sign-out') {
    return pageReply(origin, 200, { handoff: !!handoff }, deleteParts(await partNames(holder)));
  }

  const ticket = await handoff?.sealer.open(
    'ticket',
    holder,
    form.get('ticket') ?? '',
    TICKET_SECONDS,
  );
  const verifier = form.get('code_verifier');
  const stored =
    handoff &&
    ticket &&
    verifier &&
    ticket.challenge === (await s256(verifier)) &&
    (await storeParts(settings, handoff, holder, ticket, readCookies(request)));
  if (stored) return pageReply(origin, 200, { handoff: true }, stored);
  return pageReply(origin, 400, {
    error: 'invalid_grant',
    error_description: 'The ticket is over 60 s old, or is not for this sign-in. Sign in again.',
  });
}
