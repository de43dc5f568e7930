import { StoreError } from '../types.js';

export interface PostgresAddress {
  /** Whole, since `pg` reads the options for TLS from it. */
  url: string;
  /** For messages. It holds no password. */
  name: string;
}

/**
 * To libpq, `sslrootcert=system` means the usual authorities and a full check. `pg` would look for a
 * file of that name, and uses Node's authorities if it is given none.
 */
function forDriver(text: string): string {
  const [base, ...query] = text.split('?');
  const options = query.join('?').split('&');
  if (!options.includes('sslrootcert=system')) return text;
  const others = options.filter((option) => !/^ssl(rootcert|mode)=/.test(option));
  return `${base}?${[...others, 'sslmode=verify-full'].join('&')}`;
}

/** Checks a `postgres://` URL. Its error quotes nothing, since any part may be the password. */
export function parsePostgresUrl(text: string): PostgresAddress {
  try {
    // With a socket in `host=`, a user may stand before an empty host, which `URL` refuses.
    const hasNoHost = text.includes('@/');
    const url = new URL(text.replace('@/', '@none/'));
    const host = url.searchParams.get('host') ?? (hasNoHost ? '' : url.hostname);
    const port = url.searchParams.get('port') ?? (url.port || '5432');
    // Throws for a stray %.
    decodeURIComponent(text);
    // An @ further on means that a / or ? in the password has cut it in two.
    const isWhole = !/[\s#]/.test(text) && !(url.pathname + url.search).includes('@');
    const hasOneServer = /^[^,]+$/.test(host) && /^\d+$/.test(port) && Number(port) < 65_536;
    if (isWhole && hasOneServer && /^(\/[^/]*)?$/.test(url.pathname))
      return { url: forDriver(text), name: `Postgres at ${host}:${port}` };
  } catch {
    // Node's error holds the URL.
  }
  throw new StoreError(
    "The store's Postgres URL must have the form postgres://[user:password@]host[:port][/database][?options], with one host, and with the password percent-encoded.",
  );
}
