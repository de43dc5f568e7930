import { compactVerify, createLocalJWKSet, decodeJwt } from 'jose';
import { nowInSeconds } from '../../../../protocol/index.js';
import { isRefused, type Call } from '../../../shared/index.js';
import type { Client } from '../../clients/client.js';
import { ALGORITHMS } from '../../config/schema.js';
import { siteOfKey } from '../../records/sessions/handles.js';
import { isUnexpired } from '../../support/time.js';
import type { Context } from '../context.js';

/** What an `id_token_hint` says. */
export interface Hint {
  sessionId: string;
  client: Client;
  unexpired: boolean;
}

/** Reads an id_token of ours, however old it is. That of a client which has been removed says nothing. */
export async function readHint(
  { keys, clients }: Pick<Context, 'clients' | 'keys'>,
  call: Call,
  idToken: string | null,
): Promise<Hint | undefined> {
  if (!idToken) return;
  const published = createLocalJWKSet(await keys.published());
  const verified = await compactVerify(idToken, published, { algorithms: [...ALGORITHMS] }).catch(
    () => {},
  );
  const { sid, aud, exp = 0 } = verified ? decodeJwt(idToken) : {};
  const client = typeof aud === 'string' && (await clients.find(aud, call));
  if (!client || isRefused(client)) return;
  return { sessionId: sid as string, client, unexpired: nowInSeconds() < exp };
}

/**
 * Whether a hint may name the session to end, for a browser that has lost the session's cookie.
 * Whoever holds the token could send it from anywhere, so it must not outlast its client's sign-in.
 * A client that needs consent may not use one at all: its server could claim the user's confirmation.
 */
export async function namesSession(
  { sessions }: Pick<Context, 'sessions'>,
  { sessionId, client, unexpired }: Hint,
): Promise<boolean> {
  const clientId = client.id;
  const found = unexpired && !client.consent && (await sessions.read(sessionId));
  if (!found) return false;
  const { leaving, signedOut, handles } = found.session;
  if (leaving?.clientId === clientId && isUnexpired(leaving)) return true;
  // A token does not say which of its client's sites it was for, so none may have signed out.
  if (signedOut.some((site) => siteOfKey(site).clientId === clientId)) return false;
  return handles
    .map(({ holder }) => siteOfKey(holder))
    .some((one) => one.clientId === clientId && client.hasOrigin(one.origin));
}
