import { cancelledError, type SilentTokenError } from '../errors.js';
import type { Events } from '../events.js';
import { storedRecord } from '../page/storage.js';
import type { Server } from '../server.js';
import type { Store } from '../state/store.js';
import type { SignOutKind } from '../state/transitions.js';
import { ignore } from '../tasks.js';
import { sendSignOut, type SignOutRequest } from './request.js';

/**
 * This part gets a sign-out to the server. From when it is asked for until the server confirms it,
 * the sign-out is pending, and a record in storage keeps every page of this origin signed out.
 */
export interface SignOutDelivery {
  send: (request: SignOutRequest) => Promise<void>;
  /** A pending sign-out may be this page's own, or one that an earlier page or another tab left. */
  isPending: () => boolean;
  pendingKind: () => SignOutKind;
  isSending: () => boolean;
  resendIfPending: () => void;
  /** Gives up a try that was frozen with its page, and begins another only if one is still needed. */
  restartAfterFreeze: () => void;
  /** Settles as this page's latest try does. With no try, it resolves at once. */
  waitForServer: () => Promise<void>;
  /** Another tab has signed out, so it may have delivered what this page could not. */
  noteSignOutElsewhere: () => void;
  /** Removes the record of a pending sign-out, because a new sign-in has replaced it. */
  forgetPending: () => void;
}

/** These are the texts that the record in storage has for each kind. */
const STORED_AS = { remembered: 'remember', 'this-page-only': 'once' };

interface Needs {
  server: Server;
  store: Store;
  events: Events;
}

interface Try {
  status: 'sending' | 'failed' | 'confirmed';
  result: Promise<void>;
  controller?: AbortController;
}

export function createSignOutDelivery({ server, store, events }: Needs): SignOutDelivery {
  const record = storedRecord(`sign-out ${server.config.clientKey}`);
  let latest: Try | undefined;

  const isPending = (): boolean => !!record.read();
  const isSending = (): boolean => latest?.status === 'sending';
  const pendingKind = (): SignOutKind =>
    record.read() === STORED_AS.remembered ? 'remembered' : 'this-page-only';

  function send(asked: SignOutRequest): Promise<void> {
    // A second sign-out must not weaken one that is still pending.
    const remember = asked.remember || pendingKind() === 'remembered';
    record.write(STORED_AS[remember ? 'remembered' : 'this-page-only']);

    const controller = new AbortController();
    const result = sendSignOut(server, { ...asked, remember }, controller).then(
      (kind) => {
        if (latest?.result === result) confirm(kind);
      },
      (error: SilentTokenError) => {
        if (latest?.result === result) latest.status = 'failed';
        if (error.code !== 'cancelled') events.emit({ type: 'sign-out-failed', error });
        throw error;
      },
    );
    latest = { status: 'sending', result, controller };
    return result;
  }

  function confirm(kind?: SignOutKind): void {
    latest = { status: 'confirmed', result: Promise.resolve() };
    record.remove();
    if (kind) store.dispatch({ type: 'sign-out-confirmed', kind });
    events.emit({ type: 'sign-out-confirmed' });
  }

  function confirmIfDeliveredElsewhere(): void {
    if (latest?.status === 'failed' && !isPending()) confirm();
  }

  function resendIfPending(): void {
    confirmIfDeliveredElsewhere();
    if (!isPending() || isSending()) return;
    send({ remember: pendingKind() === 'remembered', everywhere: false }).catch(ignore);
  }

  return {
    send,
    isPending,
    pendingKind,
    isSending,
    resendIfPending,
    restartAfterFreeze() {
      if (latest?.status !== 'sending') return;
      // A later page may have delivered the sign-out and signed in again, which this try would undo.
      latest.status = 'failed';
      latest.controller?.abort(cancelledError());
      resendIfPending();
    },
    waitForServer: async () => latest?.result,
    noteSignOutElsewhere: confirmIfDeliveredElsewhere,
    forgetPending: record.remove,
  };
}
