import { DetailedHTMLProps, HTMLAttributes } from 'react';
import { Client, Claims, SilentTokenError } from './silent-token';

/** A client, or a test double of one. An older one may lack `waitForSignOut`. */
type GivenClient = Omit<Client, 'waitForSignOut'> & Partial<Pick<Client, 'waitForSignOut'>>;

/** `<silent-token-button>`: signs in, shows the user, and signs out. Importing this module defines it. */
interface SilentTokenButton extends HTMLElement {
    /** The client that it uses. By default that of its `embed.js`, or of the script tag. */
    get client(): Client | undefined;
    set client(client: GivenClient | undefined);
}
declare global {
    interface HTMLElementTagNameMap {
        'silent-token-button': SilentTokenButton;
    }
    interface GlobalEventHandlersEventMap {
        /** A button has a user, or another user than before. */
        'silent-token-signed-in': CustomEvent<{
            claims: Claims;
        }>;
        /** A button's user is gone. `client.waitForSignOut()` tells when the server knows. */
        'silent-token-signed-out': CustomEvent<null>;
        /** A button shows an error. */
        'silent-token-error': CustomEvent<{
            error: SilentTokenError;
        }>;
    }
}

interface ButtonProps extends DetailedHTMLProps<HTMLAttributes<SilentTokenButton>, SilentTokenButton> {
    /** The client that the button uses. React 18 cannot set this, so use a `ref` there. */
    client?: GivenClient;
    'client-id'?: string;
    authority?: string;
    scheme?: 'light' | 'dark';
}
declare module 'react' {
    namespace JSX {
        interface IntrinsicElements {
            'silent-token-button': ButtonProps;
        }
    }
}
