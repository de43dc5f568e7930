import { Client, Claims, SilentTokenError, createClient } from './silent-token';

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

declare global {
    /** What `embed.js` and `silent-token.min.js` add to the page. */
    var SilentToken: {
        /** The client that the script tag describes. */
        readonly client: Client;
        readonly getToken: Client['getToken'];
        readonly createClient: typeof createClient;
        readonly SilentTokenError: typeof SilentTokenError;
        /** One client among several on a page, once its script has loaded. Only `embed.js` adds this. */
        readonly findClient: (which?: {
            clientId?: string;
            authority?: string;
        }) => Client | undefined;
    };
}

export type { SilentTokenButton };
