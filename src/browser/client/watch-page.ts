import { isPageVisible, listen } from './page/environment.js';
import { listenForFocusRegained } from './page/focus.js';
import type { TabNews } from './page/tabs.js';
import type { Parts } from './parts.js';
import type { Renewal } from './renewal/renewal.js';
import { endSignOutEverywhere } from './sign-out/everywhere.js';

export interface PageWatcher {
  /** Begins to listen. It does nothing if it has been started or stopped before. */
  start: () => void;
  stop: () => void;
}

/** Who is signed in can change while this client does nothing. This file has what it then does. */
export function createPageWatcher(
  { server, store, tabs, tokens, signOutDelivery }: Parts,
  renewal: Renewal,
): PageWatcher {
  let stopFunctions: (() => void)[] | undefined;

  function onSignInElsewhere({ isSameClient }: TabNews): void {
    // A sign-out that is still on its way will reach the server later, so it wins.
    if (signOutDelivery.isSending()) return;
    if (isSameClient) {
      server.transport.noteSignInElsewhere();
      store.dispatch({ type: 'signed-in-elsewhere' });
    }
    // The sign-in of another client id may have changed the user for this one too.
    tokens.invalidate();
    tokens.refreshState();
  }

  function onSignOutElsewhere({ isSameClient }: TabNews): void {
    if (!isSameClient) return;
    signOutDelivery.noteSignOutElsewhere();
    tokens.invalidateAndCancel();
    store.dispatch({ type: 'signed-out-elsewhere' });
  }

  /** A page in the back/forward cache hears no news from other tabs, so it keeps no token. */
  function onPageHide({ persisted }: PageTransitionEvent): void {
    if (!persisted) return;
    tokens.invalidate();
    store.dispatch({ type: 'page-frozen' });
  }

  function onPageShow({ persisted }: PageTransitionEvent): void {
    if (!persisted) return;
    endSignOutEverywhere();
    signOutDelivery.restartAfterFreeze();
    store.dispatch({ type: 'page-restored' });
    tokens.refreshState();
  }

  function onVisibilityChange(): void {
    if (!isPageVisible()) return renewal.schedule();
    renewal.onUserIsBack();
    tabs.tellWorkersUserIsBack();
  }

  /** Two windows side by side are both visible, so only the focus shows that the user is back. */
  function onFocus(): void {
    // The focus moves often, and a page with no token has none to hand to the wrong person.
    if (tokens.hasAny() || tokens.hasRequests()) renewal.onUserIsBack();
    tabs.tellWorkersUserIsBack();
  }

  function onOnline(): void {
    signOutDelivery.resendIfPending();
    renewal.onOnline();
  }

  return {
    start() {
      stopFunctions ??= [
        tabs.listen({
          onSignIn: onSignInElsewhere,
          onSignOut: onSignOutElsewhere,
          onUserIsBack: renewal.onUserIsBack,
        }),
        listen(globalThis, 'pagehide', onPageHide),
        listen(globalThis, 'pageshow', onPageShow),
        listenForFocusRegained(onFocus),
        listen(globalThis, 'online', onOnline),
        listen(globalThis.document, 'visibilitychange', onVisibilityChange),
      ];
    },
    stop() {
      for (const stop of stopFunctions ?? []) stop();
      stopFunctions = [];
    },
  };
}
