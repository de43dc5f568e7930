import { codeOf } from './error-code.js';
import { StoreError } from './types.js';

/** Loads an optional peer. If it is missing, the error says what to install. */
export async function loadDriver<T>(
  database: string,
  packageName: string,
  load: () => Promise<T>,
): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (!codeOf(cause)?.endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new StoreError(`A ${database} store needs its client: run npm install ${packageName}`, {
      cause,
    });
  }
}
