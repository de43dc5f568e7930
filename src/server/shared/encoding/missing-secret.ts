import { decodeText, parseObject, parseUrl, refusesClient } from '../../../protocol/index.js';
import { discard, isStream, jsonReply, readBody } from '../http/message.js';
import type { Call, Reply } from '../http/message.js';

const MAX_ERROR_BYTES = 16 * 1024;
const NEEDS_SECRET =
  'The provider wants a client secret for the code, and a page cannot keep one. Make this a public client, or use the broker.';

/** A page redeems its code with no credentials, and gives its bare origin as the redirect URI. */
function isFromPage({ headers, body }: Call): boolean {
  if (body === null || isStream(body) || headers.has('authorization')) return false;
  const form = new URLSearchParams(typeof body === 'string' ? body : decodeText(body));
  const redirectUri = form.get('redirect_uri');
  return (
    form.get('grant_type') === 'authorization_code' &&
    parseUrl(redirectUri)?.origin === redirectUri &&
    !form.has('client_secret') &&
    !form.has('client_assertion')
  );
}

/**
 * Says why the provider has refused a page's client, since providers seldom do. The page has a
 * code, so the provider knows the client, and only a secret can be missing.
 */
export async function explainMissingSecret(call: Call, reply: Reply): Promise<Reply> {
  if (![400, 401].includes(reply.status) || !isFromPage(call)) return reply;
  const [read, kept] = isStream(reply.body) ? reply.body.tee() : [reply.body, reply.body];
  const bytes = await readBody(read, MAX_ERROR_BYTES);
  if (!refusesClient(reply.status, bytes && parseObject(decodeText(bytes))))
    return { ...reply, body: kept };
  discard(kept);
  return jsonReply(reply.status, { error: 'invalid_client', error_description: NEEDS_SECRET });
}
