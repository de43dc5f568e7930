import type { Config } from './config.js';
import type { Link } from './token/link.js';
import type { Provider } from './token/provider.js';

/** What one client knows, for the functions that talk to its server. */
export interface Context {
  config: Config;
  provider: Provider;
  link: Link;
  /** Tells this client from another on the same site. */
  owner: string;
}
