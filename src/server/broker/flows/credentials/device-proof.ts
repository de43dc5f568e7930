import { calculateJwkThumbprint, EmbeddedJWK, jwtVerify, type JWK } from 'jose';
import { INVALID_PROOF, PROOF_TYPE } from '../../../../protocol/index.js';
import { refuse, type PageRequest, type Refused } from '../../../shared/index.js';
import { findHandle, sessionIdIn } from '../../records/sessions/handles.js';
import type { Found } from '../../records/sessions/session.js';
import { hash } from '../../support/hash.js';
import type { Context } from '../context.js';

/** How far a proof's time may be from ours. The page takes it from our `Date` header. */
const WINDOW_SECONDS = 60;
/** Twice the window, and as much again for processes whose clocks differ. */
const REMEMBER_SECONDS = 4 * WINDOW_SECONDS;

/** The key's thumbprint and the proof's id, if the proof is fresh and for this very request. */
async function verify(
  proof: string,
  request: string,
): Promise<[key: string, id: string] | undefined> {
  try {
    const { payload, protectedHeader } = await jwtVerify(proof, EmbeddedJWK, {
      algorithms: ['ES256'],
      typ: PROOF_TYPE,
      maxTokenAge: 0,
      clockTolerance: WINDOW_SECONDS,
    });
    if (payload.req !== hash(request) || typeof payload.jti !== 'string') return;
    return [await calculateJwkThumbprint(protectedHeader.jwk as JWK), payload.jti];
  } catch {
    return;
  }
}

/** The session of the handle in a request's form; none if there is no such handle for this site. */
export async function findByDeviceKey(
  context: Pick<Context, 'settings' | 'sessions' | 'once'>,
  request: PageRequest,
): Promise<(Found & { handle: string }) | Refused | undefined> {
  const { sessions, settings, once } = context;
  const { form, params } = request;
  const value = form?.get('handle') ?? '';
  const id = settings.deviceKey && sessionIdIn(value);
  const found = id && (await sessions.read(id));
  const handle = found && findHandle(found.session.handles, 'device', request, value);
  if (!found || !handle) return;

  const refusal = refuse(400, INVALID_PROOF, "The device key's proof is wrong, old or used.");
  const signed = form === params ? params.get('action') : params.toString();
  const [key, proofId] = (await verify(form?.get('proof') ?? '', `${value} ${signed}`)) ?? [];
  if (!key) return refusal;

  const session = handle.key ? found.session : await sessions.bindDeviceKey(found.id, handle, key);
  if (!session) return;
  if (findHandle(session.handles, 'device', request, value)?.key !== key) return refusal;
  const fresh = await once.spend('proof', `${key} ${proofId}`, REMEMBER_SECONDS);
  return fresh ? { id: found.id, session, handle: handle.hash } : refusal;
}
