import type { Api } from './api/apis.js';
import type { Config } from './config.js';
import type { Events } from './events.js';
import type { Tabs } from './page/tabs.js';
import type { Server } from './server.js';
import type { SignOutDelivery } from './sign-out/delivery.js';
import type { Store } from './state/store.js';
import type { Tasks } from './tasks.js';
import type { Tokens } from './tokens/tokens.js';

/** These are the parts of one client on which its methods are built. Each owns its own facts. */
export interface Parts {
  config: Config;
  apis: Api[];
  server: Server;
  events: Events;
  store: Store;
  tasks: Tasks;
  tabs: Tabs;
  signOutDelivery: SignOutDelivery;
  tokens: Tokens;
}
