import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useMemo,
  useRef,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react';
import {
  completeClient,
  internalsOf,
  loadStateIfIdle,
  rememberSignOuts,
  type GivenClient,
} from '../bindings/index.js';
import { SilentTokenError, type Client, type State } from '../client/index.js';

const ClientContext = createContext<GivenClient | undefined>(undefined);

/** The server knows no user, and hydration must see what the server saw. */
const SERVER_STATE: State = Object.freeze({ status: 'idle' });

/** Gives `useSilentToken` and `RequireSignIn` their client. The client stays yours to dispose of. */
export function SilentTokenProvider(props: {
  client: GivenClient;
  children?: ReactNode;
}): ReactElement {
  const { client, children } = props;
  useEffect(() => rememberSignOuts(client), [client]);
  useWarningIfMadeDuringRender(client);
  return createElement(ClientContext.Provider, { value: client }, children);
}

/** The state and the client's methods. On mount, and after `clear()`, it finds out who is signed in. */
export function useSilentToken(): State & Client {
  const client = useClient();
  const state = useClientState(client);
  return useMemo(() => ({ ...completeClient(client), ...state }), [client, state]);
}

export function useClient(): GivenClient {
  const client = useContext(ClientContext);
  if (client) return client;
  throw new SilentTokenError(
    'invalid_config',
    'useSilentToken() and <RequireSignIn> need a <SilentTokenProvider client={client}> above them.',
  );
}

export function useClientState(client: GivenClient): State {
  const state = useSyncExternalStore(client.subscribe, client.getState, () => SERVER_STATE);
  useEffect(() => loadStateIfIdle(client), [client, state]);
  return state;
}

/** An app may replace its client once on purpose. A third one for the same client id is a mistake. */
function useWarningIfMadeDuringRender(client: GivenClient): void {
  const previous = useRef({ client, replacements: 0 });
  useEffect(() => {
    const { client: before, replacements } = previous.current;
    if (client === before) return;
    const clientKey = internalsOf(client)?.clientKey;
    const isReplacement = !!clientKey && clientKey === internalsOf(before)?.clientKey;
    previous.current = { client, replacements: isReplacement ? replacements + 1 : 0 };
    if (previous.current.replacements === 2) {
      console.warn(
        'silent-token: <SilentTokenProvider> keeps getting a new client, and each asks for tokens again. Call createClient() once, outside your components, and not during render.',
      );
    }
  }, [client]);
}
