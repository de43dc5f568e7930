import { createClient, SilentTokenError, type Client } from '../client/index.js';

/** These tell one vendor's client from another's, on a page with several. */
export interface WhichClient {
  clientId?: string;
  authority?: string;
  /** The client is that of the script tag which this node follows. */
  near?: Node | null;
}

export interface SilentTokenGlobal {
  createClient: typeof createClient;
  SilentTokenError: typeof SilentTokenError;
  getToken?: Client['getToken'];
  client?: Client;
  /** Only embed.js adds this. */
  findClient?: (which?: WhichClient) => Client | undefined;
}

/** An earlier script may have made the global already, and then all scripts share it. */
export function getOrCreateGlobal(): SilentTokenGlobal {
  const page = globalThis as { SilentToken?: Partial<SilentTokenGlobal> };
  // An element with the id "SilentToken" also shows up under this name.
  if (typeof page.SilentToken?.createClient !== 'function')
    page.SilentToken = { createClient, SilentTokenError };
  return page.SilentToken as SilentTokenGlobal;
}
