import { isAbsolute } from 'node:path';
import * as v from 'valibot';
import { readSecret } from '../../config/index.js';
import type { BrokerStore } from './store-types.js';

/** Where the broker keeps what it stores. */
export interface StoreOptions {
  /**
   * A folder, a Postgres or Redis URL, or an object of your own. `SILENT_TOKEN_STORE` by default,
   * and without that `./silent-token-data`. It is an error if this and the variable differ.
   */
  store?: string | BrokerStore;
}

export type StoreLocation = NonNullable<StoreOptions['store']>;

export const DEFAULT_FOLDER = './silent-token-data';
const VARIABLE = 'SILENT_TOKEN_STORE';

function readVariable(): string | undefined {
  const location = readSecret(VARIABLE)?.trim();
  // Anything else would be taken for a folder, with the password in its name.
  if (location && !location.includes('://') && !isAbsolute(location))
    throw new TypeError(`${VARIABLE} must hold a URL, or a folder's absolute path.`);
  return location;
}

function locationByDefault(): string {
  const location = readVariable();
  // Most likely a secret failed to arrive, and each process would get a folder of its own.
  if (location === '') throw new TypeError(`${VARIABLE} is empty. Give it a URL, or unset it.`);
  return location ?? DEFAULT_FOLDER;
}

function isLocation(given: unknown): boolean {
  const { get, swap } = Object(given) as Partial<BrokerStore>;
  return typeof given === 'string' || (typeof get === 'function' && typeof swap === 'function');
}

/** The variable is read with the config, so a reload sees a change of either, and refuses it. */
export const STORE_FIELD = v.optional(
  v.pipe(
    v.custom<StoreLocation>(
      isLocation,
      `must be a string such as "${DEFAULT_FOLDER}", or in code an object with the methods get and swap`,
    ),
    v.transform((given) => (typeof given === 'string' ? given.trim() : given)),
    v.check((given) => given !== '', 'must not be empty'),
    v.check(
      (given) => given === (readVariable() || given),
      `and ${VARIABLE} name different stores. Keep one`,
    ),
  ),
  locationByDefault,
);
