import { ReactNode, ReactElement } from 'react';
import { Client, State } from './silent-token';

/** Gives `useSilentToken` its client. The client stays yours to dispose of. */
declare function SilentTokenProvider(props: {
    client: Client;
    children?: ReactNode;
}): ReactElement;
/** The state and the client's methods. On mount, and after `clear()`, it finds out who is signed in. */
declare function useSilentToken(): State & Client;

export { SilentTokenProvider, useSilentToken };
