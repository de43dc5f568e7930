import { StoreError } from '../types.js';

/** The parts of a Redis URL. */
export interface RedisAddress {
  host: string;
  port: number;
  tls: boolean;
  username?: string;
  password?: string;
  database: number;
}

/** Reads a `redis://` or `rediss://` URL. Its error quotes nothing, since any part may be the password. */
export function parseRedisUrl(text: string): RedisAddress {
  try {
    const url = new URL(text);
    if (url.hostname && /^\/?\d*$/.test(url.pathname) && !url.search && !url.hash) {
      return {
        host: url.hostname.replace(/^\[|\]$/g, ''),
        port: Number(url.port || 6379),
        tls: url.protocol === 'rediss:',
        username: decodeURIComponent(url.username) || undefined,
        password: decodeURIComponent(url.password) || undefined,
        database: Number(url.pathname.slice(1)),
      };
    }
  } catch {
    // Node's error holds the URL.
  }
  throw new StoreError(
    "The store's Redis URL must have the form redis[s]://[user:password@]host[:port][/database], with the password percent-encoded.",
  );
}
