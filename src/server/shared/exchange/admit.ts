import { decodeText } from '../../../protocol/index.js';
import { readBody, type Call, type Upstream } from '../http/message.js';
import type { Site } from '../options.js';

/** The one client on the one origin that a request, a ticket or a cookie is for. */
export interface Holder {
  clientId: string;
  origin: string;
}

/** A page's request that has been admitted. */
export interface PageRequest extends Holder {
  call: Call;
  /** Its query or its form. */
  params: URLSearchParams;
  /** Its form, if it is a POST. */
  form?: URLSearchParams;
  upstream: Upstream;
}

const MAX_FORM_BYTES = 16 * 1024;

/** A POST's form; `undefined` if it is over 16 KiB. */
export async function readForm({ body }: Call): Promise<URLSearchParams | undefined> {
  const bytes = await readBody(body, MAX_FORM_BYTES);
  return bytes && new URLSearchParams(decodeText(bytes));
}

/** Admits a request if its page's origin is listed for its client. */
export function admit(
  site: Site,
  call: Call,
  params: URLSearchParams,
  upstream: Upstream,
): PageRequest | undefined {
  const { headers } = call;
  const clientId = params.get('client_id') ?? '';
  // A same-origin GET has no Origin header. Scripts cannot forge Sec-Fetch-Site.
  const origin =
    headers.get('origin') ?? (headers.get('sec-fetch-site') === 'same-origin' ? site.origin : '');
  const listed = site.clients.get(clientId)?.origins.has(origin);
  return listed ? { clientId, origin, call, params, upstream } : undefined;
}
