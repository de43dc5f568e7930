import { codeOf } from '../error-code.js';

const REPLIES: Record<string, string> = {
  OOM: 'it is out of memory',
  NOAUTH: 'it needs a password',
  WRONGPASS: 'the user or password is wrong',
  NOPERM: 'the user needs MGET, SET, DEL and EVAL on silent-token:*',
  READONLY: 'it is a read-only replica',
  MISCONF: 'it cannot save to its disk',
  LOADING: 'it is still loading its data',
  MOVED: 'Redis Cluster is not supported',
};

/** Why Redis failed. Its own words are never passed on: they can quote a value or the password. */
export function reasonFor(error: unknown): string {
  const message = error instanceof Error ? error.message : '';
  const reply = /^[A-Z]{3,}(?= )/.exec(message)?.[0];
  if (message.includes('DB index')) return 'it has no database of that number';
  if (message.includes('without any password')) return 'it has no password, and the URL has one';
  if (message.includes('max number of clients')) return 'it has too many clients';
  return codeOf(error) ?? (reply ? (REPLIES[reply] ?? `it answered ${reply}`) : 'no connection');
}
