import { readFile } from 'node:fs/promises';
import { parse, type ParseError } from 'jsonc-parser';
import { decodeText } from '../../protocol/index.js';

const LENIENT = { allowTrailingComma: true };

/** Reads a JSON file, which may have comments and final commas, in UTF-8 or UTF-16. */
export async function readConfigFile(file: string): Promise<unknown> {
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new Error(`The file cannot be read (${code}). Check --config.`);
  });
  let source: string;
  try {
    source = decodeText(bytes, { fatal: true });
  } catch {
    throw new Error('The file is in a legacy code page. Save it as UTF-8.');
  }

  const errors: ParseError[] = [];
  let config: unknown;
  try {
    config = parse(source, errors, LENIENT);
  } catch {
    throw new Error('The file is nested too deep.');
  }
  if (!errors[0]) return config;
  const line = source.slice(0, errors[0].offset).split(/\r\n?|\n/).length;
  throw new Error(
    `The file is not valid JSON on line ${line}. Look for a missing comma or bracket, and quotes other than ".`,
  );
}
