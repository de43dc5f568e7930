import type { Fields } from '../../../protocol/index.js';
import { isRefused, type Refused } from '../exchange/outcome.js';
import { isOutage, type Admission, type Front } from '../front.js';
import {
  jsonReply,
  setHeader,
  wrongMethod,
  type Call,
  type Handler,
  type Reply,
  type Upstream,
} from '../http/message.js';
import { createScripts } from './script.js';
import { EMBED_SOURCE } from './source.js';

const UNKNOWN_CLIENT = {
  error: 'invalid_client',
  error_description: 'client_id must name one of clients.',
};

/** A client's options beside its id: the endpoints and the keys. */
export type Describe<Client = Admission> = (
  call: Call,
  upstream: Upstream,
  clientId: string,
  client: Client,
) => Promise<{ options: Fields } | Refused>;

function refusal(status: number, fields: Fields, clientId: string): Reply {
  const about = {
    client: clientId,
    outcome: fields.error as string,
    reason: fields.error_description as string,
  };
  return { ...jsonReply(status, fields), about };
}

/** Serves the script with one client's options filled in. It holds nothing about the user. */
export function embed<Client extends Admission>(
  front: Front<Client>,
  describe: Describe<Client>,
): Handler {
  const serve = createScripts(EMBED_SOURCE);

  async function refuseClient(call: Call, clientId: string, why?: string): Promise<Reply> {
    const refused = refusal(
      404,
      why ? { ...UNKNOWN_CLIENT, error_description: why } : UNKNOWN_CLIENT,
      clientId,
    );
    if (call.headers.get('sec-fetch-dest') !== 'script') return refused;
    // A browser runs no script that comes with a 404, and its console would not say why.
    const reply = await serve(call, {
      authority: front.origin,
      refusal:
        why ?? `The client_id in the URL of embed.js is not among the clients of ${front.origin}.`,
    });
    setHeader(reply, 'cache-control', 'no-store');
    return { ...reply, about: refused.about };
  }

  return async (call, upstream) => {
    if (call.method !== 'GET' && call.method !== 'HEAD') return wrongMethod('GET, HEAD');
    const clientId = new URLSearchParams(call.query).get('client_id')?.trim() ?? '';
    const client = await front.findClient(clientId, call);
    if (!client) return refuseClient(call, clientId);
    if (isRefused(client)) {
      const { status, refused } = client;
      return isOutage(client)
        ? refusal(status, refused, clientId)
        : refuseClient(call, clientId, refused.error_description);
    }
    const described = await describe(call, upstream, clientId, client);
    if (isRefused(described)) return refusal(described.status, described.refused, clientId);
    return serve(call, { ...described.options, clientId });
  };
}
