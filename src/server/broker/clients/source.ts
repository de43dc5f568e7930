import { decodeText, parseUrl, readBytes } from '../../../protocol/index.js';
import { readSecret } from '../../config/index.js';
import { refuseOption, withinMs } from '../../shared/index.js';
import type { BrokerConfig } from '../config/schema.js';
import { describeFailure, Outage } from '../support/outage.js';

const PLACEHOLDER = '{clientId}';
const MAX_REPLY_BYTES = 256 * 1024;

/** The operator's database of clients. */
export interface ClientSource {
  /** An entry that is not checked yet, or nothing for an unknown id. Rejects with an `Outage`. */
  find: (clientId: string) => Promise<unknown>;
  cacheMs: number;
}

type Find = (clientId: string) => unknown;

function failed(detail: string): Outage {
  return new Outage('lookup', 503, "The broker's clientLookup failed.", { detail });
}

function readUrl(template: string): string {
  const [one, other] = ['a', 'b'].map((id) => parseUrl(template.replaceAll(PLACEHOLDER, id)));
  // Strangers choose the id, so it must not choose the host that gets the secret.
  const sameHost = one && one.origin === other?.origin && /^https?:$/.test(one.protocol);
  const idIsSent = one && other && one.pathname + one.search !== other.pathname + other.search;
  if (!sameHost || !idIsSent || one.username || one.password) {
    refuseOption(
      'clientLookup.url',
      `an http or https URL with ${PLACEHOLDER} in its path or query, and no password. A secret goes into SILENT_TOKEN_LOOKUP_SECRET`,
    );
  }
  return template;
}

function findByUrl(template: string, limitMs: number): Find {
  const secret = readSecret('SILENT_TOKEN_LOOKUP_SECRET')?.trim();
  if (secret && /[^ -~]/.test(secret))
    refuseOption('The variable SILENT_TOKEN_LOOKUP_SECRET', 'one line of ASCII');
  const headers = {
    accept: 'application/json',
    ...(secret && { authorization: `Bearer ${secret}` }),
  };

  async function get(clientId: string): Promise<[status: number, body?: Uint8Array]> {
    const url = template.replaceAll(PLACEHOLDER, encodeURIComponent(clientId));
    // Next.js would keep the reply for longer than cacheSeconds.
    const response = await fetch(url, {
      headers,
      redirect: 'manual',
      cache: 'no-store',
      signal: AbortSignal.timeout(limitMs),
    });
    return [response.status, await readBytes(response.body, MAX_REPLY_BYTES)];
  }

  return async (clientId) => {
    const [status, body] = await get(clientId).catch(({ name, cause }: Error) => {
      throw failed(
        `clientLookup.url gave no answer (${(cause as NodeJS.ErrnoException)?.code ?? name}).`,
      );
    });
    if (status === 404) return;
    if (status !== 200) {
      const advice = status === 401 || status === 403 ? ' Check SILENT_TOKEN_LOOKUP_SECRET.' : '';
      throw failed(
        `clientLookup.url answered with HTTP ${status}, and not with 200 or 404.${advice}`,
      );
    }
    if (!body) throw failed("clientLookup.url's reply is over 256 KiB.");
    try {
      return JSON.parse(decodeText(body)) as unknown;
    } catch {
      // Such as a proxy's page for maintenance, which says nothing about this client.
      throw failed("clientLookup.url's reply is not JSON.");
    }
  };
}

export function readClientSource(
  { clientLookup, timeoutMs }: BrokerConfig,
  find?: Find,
): ClientSource | undefined {
  if (!clientLookup) return;
  const { url, cacheSeconds } = clientLookup;
  if (find !== undefined && typeof find !== 'function')
    refuseOption('clientLookup.find', 'a function');
  if ((url === undefined) === !find)
    refuseOption('clientLookup', 'an object with either url or, in code, find');
  // The rest of the time is for the store and the provider.
  const limitMs = Math.ceil(timeoutMs / 2);
  const ask = find ?? findByUrl(readUrl(url as string), limitMs);

  async function askOperator(clientId: string): Promise<unknown> {
    try {
      return (await ask(clientId)) ?? undefined;
    } catch (error) {
      throw error instanceof Outage ? error : failed(describeFailure(error));
    }
  }

  return {
    cacheMs: cacheSeconds * 1000,
    find: (clientId) =>
      withinMs(askOperator(clientId), limitMs, () => {
        throw failed(`It took over ${limitMs} ms.`);
      }),
  };
}
