export { checkLocation, openStore } from './open.js';
export { MAX_VALUE_BYTES } from './size.js';
export { type Store, StoreError, ValueTooLargeError } from './types.js';
