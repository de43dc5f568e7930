import { HANDOFF_HEADER, INVALID_PROOF } from '../../../protocol/index.js';
import { send, type Reply } from '../http.js';
import { createDeviceKey, type DeviceKey } from './device-key.js';

/** The requests by which the server knows this browser: with its cookies, or its device key. */
export interface Link {
  /** A GET, or with a form a POST. Nothing in it may cause a preflight. */
  send: (url: string, signal: AbortSignal, form?: Record<string, string>) => Promise<Reply>;
  device: DeviceKey;
  /** Whether the server keeps something that `signOut()` must undo; unknown at first. */
  handedOff?: boolean;
}

/** When the server sent a reply; `NaN` if the page may not read that. */
export function dateOf({ response }: Reply): number {
  return Date.parse(response.headers.get('date') ?? '');
}

export function createLink(name: string): Link {
  const device = createDeviceKey(name);
  /** How far the server's clock is ahead. Proofs go by that one, so the device's may be wrong. */
  let aheadMs = 0;

  const link: Link = {
    device,
    async send(url, signal, form) {
      for (let first = true; ; first = false) {
        const request = form?.action ?? new URL(url).searchParams.toString();
        const proof = await device.prove(request, Date.now() + aheadMs);
        const reply = await send(url, signal, {
          credentials: 'include',
          redirect: 'manual',
          cache: 'no-store',
          // No `keepalive`: with it Firefox leaves out Sec-Fetch-Storage-Access.
          ...((form ?? proof) && {
            method: 'POST',
            body: new URLSearchParams({ ...form, ...proof }),
          }),
        });
        aheadMs = dateOf(reply) - Date.now() || 0;
        if (reply.response.headers.has(HANDOFF_HEADER)) link.handedOff = true;

        // Storage is touched only once a broker has missed its cookie, so most visitors never meet it.
        const { error, device_key: wantsKey } = reply.fields ?? {};
        const again =
          first &&
          (error === INVALID_PROOF || (wantsKey && (await device.adopt()) !== proof?.handle));
        if (!again) return reply;
      }
    },
  };
  return link;
}
