import type { Client } from '../client/index.js';

/** An embed is one load of embed.js. Scripts of different releases read each other's embeds. */
export interface Embed {
  authority: string;
  clientId: string;
  /** This is the options as text. Loads with the same signature share one client. */
  signature: string;
  client: Client;
  script?: HTMLScriptElement | null;
  /** This is where the server serves the script. Older scripts leave it out. */
  scriptUrl?: string;
}
