export { noteLifetimes, type Annotate } from './handoff/lifetimes.js';
export { readSettings, type SessionHandoffOptions } from './handoff/settings.js';
export * from './routes.js';
export { createDiscovery } from './upstream/discovery.js';
