import { decodeJsonReply, decodeText, readBytes, type Fields } from '../../protocol/index.js';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 2 ** 20;

/** The deployment to check. */
export interface Target {
  authority: string;
  issuer: string;
  clientId: string;
  origin: string;
  responseType?: string;
  authorizationEndpoint?: URL;
}

/** Prints one check. `warn` is for what cannot be told from outside. */
export type Report = (
  verdict: 'pass' | 'warn' | 'fail',
  check: string,
  finding: string,
  fix?: string,
) => void;

/** A reply, or with the status 0 the lack of one. */
export interface Probe {
  status: number;
  headers: Headers;
  text: string;
  fields?: Fields;
  /** How it went, for a finding. */
  summary: string;
}

/** Sends a request as a page on the target's origin would, without cookies. */
export async function probe(target: Target, url: string | URL, init?: RequestInit): Promise<Probe> {
  try {
    const { status, headers, body } = await fetch(url, {
      headers: { origin: target.origin },
      ...init,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = decodeText((await readBytes(body, MAX_REPLY_BYTES)) ?? new Uint8Array());
    return {
      status,
      headers,
      text,
      fields: decodeJsonReply(text),
      summary: `answered with HTTP ${status}`,
    };
  } catch (error) {
    const { cause, name } = error as Error & { cause?: NodeJS.ErrnoException };
    const reason = cause?.code ?? cause?.message ?? name;
    return {
      status: 0,
      headers: new Headers(),
      text: '',
      summary: `could not be reached (${reason})`,
    };
  }
}

/** The server's own words for a refusal; empty if it gave none. */
export function refusalIn({ fields }: Probe): string {
  return [fields?.error, fields?.error_description].filter(Boolean).join(': ');
}

/** Whether a browser would let the page read this reply (Fetch 4.10). */
export function isReadable({ origin }: Target, { headers }: Probe, withCookies = false): boolean {
  const allowed = headers.get('access-control-allow-origin');
  return withCookies
    ? allowed === origin && headers.get('access-control-allow-credentials') === 'true'
    : allowed === origin || allowed === '*';
}
