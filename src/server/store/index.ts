export { checkLocation, openStore } from './open.js';
export { type Store, StoreError } from './types.js';
