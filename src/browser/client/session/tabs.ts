import type { Config } from '../config.js';
import { openChannel } from '../environment.js';

/** All that goes over the channel: which client did what. */
type News = [event: 'in' | 'out', clientId: string];

/** What may have changed who is signed in, while this client did nothing. */
export interface TabListeners {
  /** A client of this authority signed in or out, in this tab or another. */
  onNews: (event: News[0], ownClient: boolean) => void;
  /** The page goes into the back/forward cache, where it hears no news. */
  onFrozen: () => void;
  onRestored: () => void;
  onOnline: () => void;
}

export interface Tabs {
  /** Begins to listen, if it has not yet. */
  join: () => void;
  tell: (event: News[0]) => void;
  leave: () => void;
}

export function createTabs(
  { authority, clientId }: Config,
  { onNews, onFrozen, onRestored, onOnline }: TabListeners,
): Tabs {
  let joined = false;
  let channel: BroadcastChannel | undefined;

  function onTransition({ type, persisted }: PageTransitionEvent): void {
    if (persisted) (type === 'pagehide' ? onFrozen : onRestored)();
  }

  function listen(method: 'addEventListener' | 'removeEventListener'): void {
    for (const type of ['pagehide', 'pageshow'])
      globalThis[method]?.(type, onTransition as EventListener);
    globalThis[method]?.('online', onOnline);
  }

  return {
    join() {
      if (joined) return;
      joined = true;
      // A server that renders for many people has no tabs.
      channel = globalThis.document && openChannel(`silent-token ${authority}`);
      if (channel) {
        channel.onmessage = ({ data }: MessageEvent<News>) => {
          onNews(data[0], data[1] === clientId);
        };
      }
      listen('addEventListener');
    },
    tell: (event) => channel?.postMessage([event, clientId]),
    leave() {
      if (joined) listen('removeEventListener');
      joined = true;
      channel?.close();
      channel = undefined;
    },
  };
}
