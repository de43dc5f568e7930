import { KEEPS_SIGN_IN_HEADER, INVALID_PROOF } from '../../../protocol/index.js';
import { fail } from '../errors.js';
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

/** The share of a call's time that storage may take, so that the error can still name it. */
const STORAGE_SHARE = 0.8;

/**
 * Sends a request that must arrive although the page leaves. Only the second try has `keepalive`:
 * with it Firefox leaves out Sec-Fetch-Storage-Access, which the first release's gateway needs.
 */
function sendPastUnload(url: string, signal: AbortSignal, init: RequestInit): Promise<Reply> {
  let second: Promise<Reply> | undefined;
  const again = (): Promise<Reply> => (second ??= send(url, signal, { ...init, keepalive: true }));
  const onHide = (): void => void again().catch(() => {});
  globalThis.addEventListener?.('pagehide', onHide);
  return send(url, signal, init)
    .catch(again)
    .finally(() => globalThis.removeEventListener?.('pagehide', onHide));
}

export function createLink(name: string, timeoutMs: number): Link {
  const device = createDeviceKey(name);
  /** How far the server's clock is ahead. Proofs go by that one, so the device's may be wrong. */
  let aheadMs = 0;
  /** Whether the server knew the user at the last request for a token, by what the page has at hand. */
  let recognised = false;

  const link: Link = {
    device,
    async send(url, signal, form) {
      for (let first = true; ; first = false) {
        const request = form?.action ?? new URL(url).searchParams.toString();
        const proof = await device.prove(request, Date.now() + aheadMs);
        const reply = await (request === 'sign-out' ? sendPastUnload : send)(url, signal, {
          credentials: 'include',
          redirect: 'manual',
          cache: 'no-store',
          ...((form ?? proof) && {
            method: 'POST',
            body: new URLSearchParams({ ...form, ...proof }),
          }),
        });
        aheadMs = dateOf(reply) - Date.now() || 0;
        if (reply.response.headers.has(KEEPS_SIGN_IN_HEADER)) link.handedOff = true;
        const { error, device_key: wantsKey } = reply.fields ?? {};
        if (!form) recognised = reply.response.ok || (recognised && !wantsKey);
        if (first && error === INVALID_PROOF) continue;

        // IndexedDB is touched only once a broker has missed its cookie, so most visitors never meet it.
        if (!first || !wantsKey) return reply;
        try {
          const handle = await device.adopt(recognised ? undefined : timeoutMs * STORAGE_SHARE);
          if (handle === proof?.handle) return reply;
        } catch (failure) {
          // Where the user forbids storage there is no key. A sign-out does not count on that.
          if (recognised || (!form && (failure as Error).name === 'SecurityError')) return reply;
          fail(
            'timeout',
            'IndexedDB, which may hold the sign-in, fails or does not answer. Try again.',
            { oauthError: error ? 'login_required' : undefined },
          );
        }
      }
    },
  };
  return link;
}
