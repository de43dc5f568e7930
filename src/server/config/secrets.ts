import { readFileSync } from 'node:fs';
import { decodeText } from '../../protocol/index.js';

/** A secret from the variable `name`, or from the file that `name_FILE` names. */
export function readSecret(name: string): string | undefined {
  const [value, file] = [process.env[name], process.env[`${name}_FILE`]?.trim()];
  if (!file) return value;
  if (value) throw new Error(`${name} and ${name}_FILE are both set. Keep one.`);
  try {
    return decodeText(readFileSync(file)).trim();
  } catch (error) {
    // The path is not quoted: it may be the secret itself, put in the wrong variable.
    throw new Error(
      `The file in ${name}_FILE cannot be read (${(error as NodeJS.ErrnoException).code}).`,
      { cause: error },
    );
  }
}
