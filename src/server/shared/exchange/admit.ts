import { decodeText } from '../../../protocol/index.js';
import { readRequestBody } from '../encoding/request-body.js';
import { isOutage, whyUnlisted, type Admission, type Front } from '../front.js';
import type { Call, Reply, Upstream } from '../http/message.js';
import { isRefused } from './outcome.js';
import { replyForOrigin, unlistedReply } from './page-reply.js';

/** The one client on the one origin that a request, a ticket or a cookie is for. */
export interface ClientSite {
  clientId: string;
  origin: string;
}

/** A page's request that has been admitted. */
export interface PageRequest<Client = Admission> extends ClientSite {
  client: Client;
  call: Call;
  /** Its query or its form. */
  params: URLSearchParams;
  /** Its form, if it is a POST. */
  form?: URLSearchParams;
  upstream: Upstream;
}

const MAX_FORM_BYTES = 16 * 1024;

/** A POST's form; `undefined` if it is over 16 KiB, or does not arrive whole and in time. */
export async function readForm({ body }: Call): Promise<URLSearchParams | undefined> {
  const bytes = await readRequestBody(body, MAX_FORM_BYTES);
  return typeof bytes === 'string' ? undefined : new URLSearchParams(decodeText(bytes));
}

/** Admits a request if its page's origin is listed for its client, and else answers it. */
export async function admit<Client extends Admission>(
  front: Front<Client>,
  call: Call,
  params: URLSearchParams,
  upstream: Upstream,
): Promise<PageRequest<Client> | Reply> {
  const { headers } = call;
  const clientId = params.get('client_id') ?? '';
  // A same-origin GET has no Origin header. Scripts cannot forge Sec-Fetch-Site.
  const origin =
    headers.get('origin') ?? (headers.get('sec-fetch-site') === 'same-origin' ? front.origin : '');
  const client = await front.findClient(clientId, call);
  if (client && !isRefused(client) && client.hasOrigin(origin))
    return { client, clientId, origin, call, params, upstream };
  if (!isOutage(client)) return unlistedReply(call, params, whyUnlisted(client, clientId));

  // Any page may read this, since it says nothing of a user. A listed one then knows to try again.
  const { error: outcome, error_description: reason } = client.refused;
  return {
    ...replyForOrigin(origin, client.status, client.refused),
    about: { client: clientId, origin, outcome, reason },
  };
}
