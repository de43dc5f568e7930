import { base64url } from 'jose';
import { PROOF_TYPE, randomValue, s256 } from '../../../protocol/index.js';
import { runTask } from '../tasks.js';
import { accessDevice, deleteDevice, type Device } from './device-storage.js';

/** How long a caller waits for storage that it can do without. The work then goes on by itself. */
const BRIEFLY_MS = 1000;
const ES256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** Stands in for the partitioned cookie, in a browser that does not send that back. */
export interface DeviceKey {
  /** The form members that prove the key for one request; none while no key is in use. */
  prove: (request: string, serverTime: number) => Promise<Record<string, string> | undefined>;
  /** A sign-in's handle, in case its cookie does not come back. With none, that chance is over. */
  offer: (handle?: string) => void;
  /**
   * The broker has asked for a key: takes the offer, or else looks in storage. Gives the handle.
   * Rejects if storage fails or takes over `readMs`; a late answer serves the next request.
   */
  adopt: (readMs?: number) => Promise<string | undefined>;
  /** Forgets the key, and deletes what was stored. */
  erase: () => Promise<void>;
}

/** Storage may be missing or full. Memory then has to do. */
function tryWriting(work: () => Promise<unknown>): Promise<unknown> {
  return runTask(work, BRIEFLY_MS).catch(() => {});
}

export function createDeviceKey(databaseName: string): DeviceKey {
  let device: Promise<Device | undefined> | undefined;
  let offered: string | undefined;
  /** How often the key has been dropped. What storage answers from before that is out of date. */
  let era = 0;

  async function make(handle: string): Promise<Device> {
    const { privateKey, publicKey } = await crypto.subtle.generateKey(ES256, false, [
      'sign',
      'verify',
    ]);
    const fresh = { handle, privateKey, jwk: await crypto.subtle.exportKey('jwk', publicKey) };
    await tryWriting(() => accessDevice(databaseName, fresh));
    return fresh;
  }

  async function load(): Promise<void> {
    const eraBefore = era;
    await (device ??= Promise.resolve(undefined));
    const stored = await accessDevice(databaseName);
    if (stored && era === eraBefore) device = Promise.resolve(stored);
  }

  return {
    async prove(request, serverTime) {
      const current = await device;
      if (!current) return;
      const { handle, privateKey, jwk } = current;
      const signed = [
        { alg: 'ES256', typ: PROOF_TYPE, jwk },
        {
          iat: Math.floor(serverTime / 1000),
          jti: randomValue(),
          req: await s256(`${handle} ${request}`),
        },
      ]
        .map((part) => base64url.encode(JSON.stringify(part)))
        .join('.');
      const signature = await crypto.subtle.sign(
        ES256,
        privateKey,
        new TextEncoder().encode(signed),
      );
      return { handle, proof: `${signed}.${base64url.encode(new Uint8Array(signature))}` };
    },

    offer(handle) {
      offered = handle;
      if (!handle) return;
      device = undefined;
      era++;
    },

    async adopt(readMs = BRIEFLY_MS) {
      const handle = offered;
      offered = undefined;
      await (handle ? (device = make(handle)) : runTask(load, readMs));
      return (await device)?.handle;
    },

    async erase() {
      const used = device;
      device = offered = undefined;
      era++;
      if (used) await tryWriting(() => deleteDevice(databaseName));
    },
  };
}
