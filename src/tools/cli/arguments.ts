import { parseArgs, type ParseArgsConfig } from 'node:util';

/** A mistake in the arguments or the config. The process exits with 2. */
export class UsageError extends Error {}

type Flags = NonNullable<ParseArgsConfig['options']>;

/** Parses a command's flags; `undefined` once `--help` has been answered. */
export function readFlags<T extends Flags>(
  args: string[],
  help: string,
  options: T,
): ReturnType<typeof parseArgs<{ options: T }>>['values'] | undefined {
  if (args.includes('--help') || args.includes('-h')) return void console.log(help);
  try {
    return parseArgs<{ args: string[]; options: T }>({ args, options }).values;
  } catch (error) {
    throw new UsageError(`${(error as Error).message}\n\n${help}`);
  }
}

export function required(flag: string, value: string | undefined): string {
  if (value?.trim()) return value.trim();
  throw new UsageError(`--${flag} is required. See --help.`);
}

/** Turns the failure of `listen` into advice. */
export function listenFailure(
  { code }: NodeJS.ErrnoException,
  address: string,
  setting: string,
): Error {
  const reason = code === 'EADDRINUSE' ? 'it is in use' : code;
  return new Error(`Cannot listen on ${address}: ${reason}. Change ${setting}.`);
}
