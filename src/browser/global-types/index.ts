// This entry point has only types, for a page that loads the SDK by a script tag.

import type { Client, createClient, SilentTokenError } from '../client/index.js';
export type { SilentTokenButton } from '../element/index.js';

declare global {
  /** What `embed.js` and `silent-token.min.js` add to the page. */
  var SilentToken: {
    /** The client that the script tag describes. */
    readonly client: Client;
    readonly getToken: Client['getToken'];
    readonly createClient: typeof createClient;
    readonly SilentTokenError: typeof SilentTokenError;
    /** One client among several on a page, once its script has loaded. Only `embed.js` adds this. */
    readonly findClient: (which?: { clientId?: string; authority?: string }) => Client | undefined;
  };
}
