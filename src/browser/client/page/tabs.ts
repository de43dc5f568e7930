import type { Config } from '../config.js';
import { openChannel } from './environment.js';

/** No token goes between tabs. A message only says which client has signed in or out. */
type Message = [action: 'in' | 'out', clientId: string];

export interface TabNews {
  /** It is false if the news comes from another client id at the same authority. */
  isSameClient: boolean;
}

interface TabListeners {
  onSignIn: (news: TabNews) => void;
  onSignOut: (news: TabNews) => void;
  /** A worker cannot see the user come back to its page, so a client in the page tells it. */
  onUserIsBack: () => void;
}

/** Through this, a client talks to the other clients on its origin: in tabs, frames and workers. */
export interface Tabs {
  /** Returns the function that stops listening. */
  listen: (listeners: TabListeners) => () => void;
  tellOfSignIn: () => void;
  tellOfSignOut: () => void;
  tellWorkersUserIsBack: () => void;
}

export function createTabs({ authority, clientId }: Config): Tabs {
  const newsChannelName = `silent-token ${authority}`;
  // Older scripts would take any new message on the first channel for a sign-in.
  const comebackChannelName = `silent-token return ${authority}`;
  let newsChannel: BroadcastChannel | undefined;

  function tell(message: Message): void {
    // A channel does not hear its own messages, so the one that listens must also send.
    if (newsChannel) newsChannel.postMessage(message);
    else postOnce(newsChannelName, message);
  }

  return {
    listen({ onSignIn, onSignOut, onUserIsBack }) {
      newsChannel = openChannelInBrowser(newsChannelName);
      if (newsChannel) {
        newsChannel.onmessage = ({ data: [action, sender] }: MessageEvent<Message>) => {
          const news = { isSameClient: sender === clientId };
          if (action === 'out') onSignOut(news);
          else onSignIn(news);
        };
      }
      const isWorker = !globalThis.document;
      const comebackChannel = isWorker ? openChannelInBrowser(comebackChannelName) : undefined;
      if (comebackChannel) comebackChannel.onmessage = onUserIsBack;

      return () => {
        newsChannel?.close();
        comebackChannel?.close();
        newsChannel = undefined;
      };
    },
    tellOfSignIn: () => tell(['in', clientId]),
    tellOfSignOut: () => tell(['out', clientId]),
    tellWorkersUserIsBack: () => postOnce(comebackChannelName, 'return'),
  };
}

function postOnce(channelName: string, message: unknown): void {
  const channel = openChannelInBrowser(channelName);
  channel?.postMessage(message);
  channel?.close();
}

/** A server has no location. It renders for many people, whose clients must not hear each other. */
function openChannelInBrowser(name: string): BroadcastChannel | undefined {
  return globalThis.location ? openChannel(name) : undefined;
}
