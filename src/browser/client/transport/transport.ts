import {
  decodeJsonReply,
  INVALID_PROOF,
  KEEPS_SIGN_IN_HEADER,
  type Fields,
} from '../../../protocol/index.js';
import type { Config } from '../config.js';
import { fail } from '../errors.js';
import { listen } from '../page/environment.js';
import { ignore } from '../tasks.js';
import { BRIEF_WAIT_MS, createDeviceKey, type DeviceKey } from './device-key.js';
import { isEmptyRefusal, send, serverTimeOf, type Reply } from './http.js';

/** The wait for IndexedDB ends before the call's own deadline, so that the error can blame IndexedDB. */
const STORAGE_SHARE = 0.8;

export type Form = Record<string, string>;

export interface PostOptions {
  /** If it is true, the request reaches the server even if the page leaves. */
  survivesUnload?: boolean;
}

/**
 * The transport sends the requests in which the server recognises this browser, by its cookies or
 * by its device key. Nothing in them may cause a CORS preflight.
 */
export interface Transport {
  askForToken: (url: string, signal: AbortSignal) => Promise<Reply>;
  postForm: (url: string, form: Form, signal: AbortSignal, options?: PostOptions) => Promise<Reply>;
  deviceKey: DeviceKey;
  /** Tells whether the server keeps a sign-in that `signOut()` must end. It is unknown at first. */
  serverKeepsSignIn: () => boolean | undefined;
  /** Tells whether the latest reply looked like one of IdentityServer3's. It is unknown at first. */
  looksLikeIdentityServer3: () => boolean | undefined;
  noteTicketRedeemed: () => void;
  noteSignInElsewhere: () => void;
}

interface Call extends PostOptions {
  url: string;
  signal: AbortSignal;
  /** A call with no form asks for a token. */
  form?: Form;
}

interface Answer {
  reply: Reply;
  members?: Fields;
  /** This is the handle of the device key with which the request was signed. */
  handle?: string;
}

export function createTransport(config: Config): Transport {
  const deviceKey = createDeviceKey(`silent-token ${config.clientKey}`);
  let serverKeepsSignIn: boolean | undefined;
  let looksLikeIdentityServer3: boolean | undefined;
  /** It is true while the cookies, or the key that is in use, have been enough for a token. */
  let isRecognised = false;
  /** Proofs go by the server's clock, so the device's clock may be wrong. */
  let serverClockAheadMs = 0;

  async function sendWithCredentials(call: Call): Promise<Reply> {
    const first = await sendOnce(call);
    // A refused proof may have had the wrong time. The reply has told us the right one.
    const isWorthRepeating =
      first.members?.error === INVALID_PROOF ||
      (first.members?.device_key && (await tryToActivateKey(call, first)));
    return isWorthRepeating ? (await sendOnce(call)).reply : first.reply;
  }

  async function sendOnce({ url, signal, form, survivesUnload }: Call): Promise<Answer> {
    const signedText = form?.action ?? new URL(url).searchParams.toString();
    const proof = await deviceKey.prove(signedText, Date.now() + serverClockAheadMs);
    const init: RequestInit = { credentials: 'include', redirect: 'manual', cache: 'no-store' };
    if (form || proof) {
      init.method = 'POST';
      init.body = new URLSearchParams({ ...form, ...proof });
    }
    const reply = survivesUnload
      ? await sendDespiteUnload(config, url, signal, init)
      : await send(config, url, signal, init);

    const members = decodeJsonReply(reply.text);
    learnFromReply(reply, members);
    if (!form) learnFromTokenReply(reply, members);
    return { reply, members, handle: proof?.handle };
  }

  function learnFromReply(reply: Reply, members?: Fields): void {
    const serverTime = serverTimeOf(reply);
    serverClockAheadMs = serverTime ? serverTime - Date.now() : 0;
    if (reply.response.headers.has(KEEPS_SIGN_IN_HEADER)) serverKeepsSignIn = true;
    // Our own servers refuse in JSON, and IdentityServer3 never does.
    if (members?.error || serverKeepsSignIn) looksLikeIdentityServer3 = false;
    else if (isEmptyRefusal(reply)) looksLikeIdentityServer3 = true;
  }

  function learnFromTokenReply({ response }: Reply, members?: Fields): void {
    if (response.ok) isRecognised = true;
    else if (members?.device_key) isRecognised = false;
    // A server that keeps a sign-in says so with every token.
    if (response.ok && members && !members.error) serverKeepsSignIn ??= false;
  }

  /**
   * A broker that has missed its cookie asks for a key, so most visitors never meet IndexedDB.
   * This tells whether there is now a key that the refused request did not have.
   */
  async function tryToActivateKey({ form }: Call, { members, handle }: Answer): Promise<boolean> {
    try {
      const waitMs = isRecognised ? BRIEF_WAIT_MS : config.timeoutMs * STORAGE_SHARE;
      return (await deviceKey.activate(waitMs)) !== handle;
    } catch (error) {
      // If the user forbids storage, a token request assumes that there is no key. A form, such as a sign-out, fails instead.
      const isStorageForbidden = (error as Error).name === 'SecurityError';
      if (isRecognised || (isStorageForbidden && !form)) return false;
      // The OAuth error tells the button that a sign-in would help too.
      fail(
        'timeout',
        'IndexedDB, which may hold the sign-in, fails or does not answer. Try again.',
        { oauthError: members?.error ? 'login_required' : undefined },
      );
    }
  }

  return {
    askForToken: (url, signal) => sendWithCredentials({ url, signal }),
    postForm: (url, form, signal, options) =>
      sendWithCredentials({ url, form, signal, ...options }),
    deviceKey,
    serverKeepsSignIn: () => serverKeepsSignIn,
    looksLikeIdentityServer3: () => looksLikeIdentityServer3,
    noteTicketRedeemed() {
      serverKeepsSignIn = true;
    },
    noteSignInElsewhere() {
      serverKeepsSignIn = undefined;
    },
  };
}

/**
 * Sends the request again with `keepalive` if it fails, or if the page leaves. The first try lacks
 * `keepalive`, because Firefox then leaves out Sec-Fetch-Storage-Access, which older gateways need.
 */
async function sendDespiteUnload(
  config: Config,
  url: string,
  signal: AbortSignal,
  init: RequestInit,
): Promise<Reply> {
  let secondTry: Promise<Reply> | undefined;
  function sendAgain(): Promise<Reply> {
    secondTry ??= send(config, url, signal, { ...init, keepalive: true });
    return secondTry;
  }
  const stopListening = listen(globalThis, 'pagehide', () => void sendAgain().catch(ignore));
  return send(config, url, signal, init).catch(sendAgain).finally(stopListening);
}
