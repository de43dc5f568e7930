import * as v from 'valibot';
import { text } from '../config/index.js';

export { checkLocation as checkStoreOption } from '../store/index.js';

/** Where the broker keeps what it stores. */
export interface StoreOptions {
  /** A folder, or a `redis://` or `rediss://` URL; `./silent-token-data` by default. */
  store?: string;
}

export const STORE_FIELD = v.optional(
  v.pipe(text('./silent-token-data'), v.nonEmpty('must not be empty')),
  './silent-token-data',
);
