import type { Cookies } from 'cookie';
import { decodeText, readBytes, s256 } from '../../protocol/index.js';
import { invalidRequest } from '../authorize-params.js';
import { listedOrigin, pageReply, unlistedReply, type PageReply } from '../exchange/page-reply.js';
import { fingerprint, readCookies } from './provider-cookies.js';
import type { Contents, Holder } from './seal.js';
import { deleteParts, joinParts, markSignedOut, partNames, storeParts } from './sealed-cookie.js';
import type { Handoff, Settings } from './settings.js';

export const TICKET_SECONDS = 60;
const MAX_BODY_BYTES = 16 * 1024;

/** Answers the page's POST, which trades a ticket for the sealed cookie, or deletes that. */
export async function answerPost(settings: Settings, request: Request): Promise<PageReply> {
  const bytes = await readBytes(request.body, MAX_BODY_BYTES);
  if (!bytes) return pageReply(undefined, 413, invalidRequest('The body is over 16 KiB.'));
  const form = new URLSearchParams(decodeText(bytes));
  const clientId = form.get('client_id') ?? '';
  const origin = listedOrigin(settings, request.headers, clientId);
  if (!origin) return unlistedReply();

  const { handoff } = settings;
  const holder = { clientId, origin };
  const setCookies =
    form.get('action') === 'sign-out'
      ? await signOut(handoff, holder, request)
      : handoff && (await redeem(settings, handoff, holder, form, readCookies(request)));
  if (setCookies) return pageReply(origin, 200, { handoff: !!handoff }, setCookies);
  return pageReply(origin, 400, {
    error: 'invalid_grant',
    error_description: 'The ticket is over 60 s old, or is not for this sign-in. Sign in again.',
  });
}

async function signOut(
  handoff: Handoff | undefined,
  holder: Holder,
  request: Request,
): Promise<string[]> {
  const names = await partNames(holder);
  // After a login in a popup Firefox lets the provider's own cookies through. Deleting ours would
  // then change nothing, and the next page load would sign the user in again.
  const cookiesArrive = request.headers.get('sec-fetch-storage-access') === 'active';
  return handoff && cookiesArrive && joinParts(names, readCookies(request))
    ? markSignedOut(names, handoff)
    : deleteParts(names);
}

async function redeem(
  settings: Settings,
  handoff: Handoff,
  holder: Holder,
  form: URLSearchParams,
  sent: Cookies,
): Promise<string[] | undefined> {
  const ticket = await handoff.sealer.open(
    'ticket',
    holder,
    form.get('ticket') ?? '',
    TICKET_SECONDS,
  );
  const verifier = form.get('code_verifier');
  if (!ticket || !verifier || ticket.challenge !== (await s256(verifier))) return;
  const stored = await storeParts(settings, handoff, holder, ticket, sent);
  return stored?.concat(await carryAlong(settings, handoff, holder, ticket, sent));
}

/**
 * Some providers change the session's id when the user consents to one more client, which would
 * sign out the page's other clients. Those that held that very session get its successor.
 */
async function carryAlong(
  settings: Settings,
  handoff: Handoff,
  { clientId, origin }: Holder,
  { cookies, succeeds }: Contents,
  sent: Cookies,
): Promise<string[]> {
  const setCookies: string[] = [];
  for (const [otherId, { origins }] of settings.clients) {
    if (!succeeds || otherId === clientId || !origins.has(origin)) continue;
    const other = { clientId: otherId, origin };
    const sealed = joinParts(await partNames(other), sent);
    const held = await handoff.sealer.open('cookie', other, sealed, handoff.maxAgeSeconds);
    if (held && (await fingerprint(held.cookies)) === succeeds) {
      setCookies.push(
        ...((await storeParts(settings, handoff, other, { ...held, cookies }, sent)) ?? []),
      );
    }
  }
  return setCookies;
}
