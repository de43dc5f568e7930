import { certificateFault } from '../certificate.js';
import { codeOf } from '../error-code.js';
import type { RedisAddress } from './address.js';

const IN_CLUSTER = 'it is part of a Cluster, so the URL must begin with redis[s]+cluster://';

const REPLIES: Record<string, string> = {
  OOM: 'it is out of memory',
  NOAUTH: 'it needs a password',
  WRONGPASS: 'the user or password is wrong',
  READONLY: 'it is a read-only replica',
  MISCONF: 'it cannot save to its disk',
  LOADING: 'it is still loading its data',
  NOREPLICAS: 'it has fewer replicas than its min-replicas-to-write',
  CLUSTERDOWN: 'its Cluster is down',
  MOVED: IN_CLUSTER,
  CROSSSLOT: IN_CLUSTER,
};

const CERTIFICATE_FIXES = {
  trust: "Set NODE_EXTRA_CA_CERTS to the path of the authority's certificate",
  skip: 'Or put verifyCertificate=false into the URL',
};

export const SENTINEL_RIGHTS = 'SENTINEL MASTER and SENTINEL GET-MASTER-ADDR-BY-NAME';

/** The commands that the store sends to Redis at this address. */
export function rightsFor({ mode, login, replicas }: RedisAddress): string {
  const more = [
    ...(login.database ? ['SELECT'] : []),
    ...(replicas ? ['WAIT'] : []),
    ...(mode === 'cluster' ? ['CLUSTER SLOTS', 'ASKING'] : []),
  ];
  return ['MGET, SET, DEL and EVAL on silent-token:*', ...more].join(', and ');
}

/** Why Redis failed. Its own words are never passed on: they can quote a value or the password. */
export function reasonFor(error: unknown, rights: string): string {
  const message = error instanceof Error ? error.message : '';
  const reply = /^[A-Z]{3,}(?= )/.exec(message)?.[0];
  if (reply === 'NOPERM' || /can't (run this command|access)|ACL failure/.test(message))
    return `the user needs ${rights}`;
  if (message.includes('No such master')) return 'it watches no primary of that name';
  if (message.includes('cluster support disabled')) return 'it is not part of a Cluster';
  if (message.includes('not allowed in cluster mode')) return IN_CLUSTER;
  if (message.includes('DB index')) return 'it has no database of that number';
  if (message.includes('without any password')) return 'it has no password, and the URL has one';
  if (message.includes('max number of clients')) return 'it has too many clients';
  const code = codeOf(error);
  if (code) return certificateFault(code, CERTIFICATE_FIXES) ?? code;
  return reply ? (REPLIES[reply] ?? `it answered ${reply}`) : 'no connection';
}
