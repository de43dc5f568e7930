export { readConfigFile } from './file.js';
export * from './schema.js';
export { readSecret } from './secrets.js';
