import { certificateFault } from '../certificate.js';
import { codeOf } from '../error-code.js';
import { TABLE } from './statements.js';

export const READ_ONLY = '25006';

/** By SQLSTATE (PostgreSQL manual, appendix A). */
const STATES: Record<string, string> = {
  '08P01': 'it or its pooler refused the connection',
  [READ_ONLY]: 'it is a standby, or read-only',
  '28000': 'it does not admit this user from here, or not without TLS',
  '28P01': 'the user or password is wrong',
  '3D000': 'it has no database of that name',
  '3F000': `the user's search_path has no schema in which to make the table ${TABLE}`,
  '42501': `the user needs SELECT, INSERT, UPDATE and DELETE on the table ${TABLE}, and CREATE on the schema while there is no such table`,
  '42703': `the table ${TABLE} has other columns than the broker's`,
  '42P01': `the table ${TABLE} is gone`,
  '53100': 'its disk is full',
  '53300': 'it has too many clients',
  '57014': 'a statement took too long',
  '57P01': 'it ended the connection',
  '57P03': 'it is starting or stopping',
};

const CERTIFICATE_FIXES = {
  trust:
    "Put sslmode=verify-full&sslrootcert=FILE into the URL, where FILE is the path of the authority's certificate",
  skip: 'Or put sslmode=no-verify there',
};

/** Only an error that Postgres itself has sent has a severity. */
export function isConnectionLost(error: unknown): boolean {
  return !('severity' in Object(error)) || codeOf(error) === '57P01';
}

/** Why Postgres failed. Its own words are never passed on: they can quote a value. */
export function reasonFor(error: unknown): string {
  const code = codeOf(error);
  const { syscall } = Object(error) as NodeJS.ErrnoException;
  if (syscall === 'open' || code === 'EISDIR')
    return `the file in the URL's sslrootcert, sslcert or sslkey cannot be read (${code}). Give its absolute path, and let the broker's user read it`;
  if (code) return STATES[code] ?? certificateFault(code, CERTIFICATE_FIXES) ?? code;
  const message = error instanceof Error ? error.message : '';
  if (message.includes('password must be')) return 'it needs a password';
  if (message.includes('does not support SSL')) return 'it has no TLS, and the URL asks for it';
  return message.includes('timeout') ? 'ETIMEDOUT' : 'no connection';
}
