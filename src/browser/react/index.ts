import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useMemo,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react';
import { askWhoIsSignedIn, completeClient, type GivenClient } from '../bindings/index.js';
import { SilentTokenError, type Client, type State } from '../client/index.js';

const ClientContext = createContext<GivenClient | undefined>(undefined);

/** The server knows no user, and hydration must see what the server saw. */
const SERVER_STATE: State = Object.freeze({ status: 'idle' });

/** Gives `useSilentToken` its client. The client stays yours to dispose of. */
export function SilentTokenProvider(props: {
  client: GivenClient;
  children?: ReactNode;
}): ReactElement {
  return createElement(ClientContext.Provider, { value: props.client }, props.children);
}

/** The state and the client's methods. On mount, and after `clear()`, it finds out who is signed in. */
export function useSilentToken(): State & Client {
  const client = useContext(ClientContext);
  if (!client) {
    throw new SilentTokenError(
      'invalid_config',
      'useSilentToken() needs a <SilentTokenProvider client={client}> above it.',
    );
  }
  const state = useSyncExternalStore(client.subscribe, client.getState, () => SERVER_STATE);
  useEffect(() => askWhoIsSignedIn(client), [client, state]);
  return useMemo(() => ({ ...completeClient(client), ...state }), [client, state]);
}
