// The script tag and embed.js both use this folder, to set up the one global, `SilentToken`.

export { readAttributes } from './attributes.js';
export { createFailedClient, isFailedClient } from './failed-client.js';
export { getOrCreateGlobal, type SilentTokenGlobal, type WhichClient } from './global.js';
