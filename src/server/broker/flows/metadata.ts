import { tokenOptionsForEmbed, type Fields } from '../../../protocol/index.js';
import { jsonReply, setHeader, type Call, type Reply } from '../../shared/index.js';
import type { Client } from '../clients/client.js';
import { ALGORITHMS } from '../config/schema.js';
import type { Settings } from '../config/settings.js';
import type { Context } from './context.js';

/** OpenID Connect Discovery 3 */
export function discoveryDocument({ issuer }: Settings): Fields {
  return {
    issuer,
    authorization_endpoint: `${issuer}/connect/authorize`,
    token_endpoint: `${issuer}/connect/token`,
    jwks_uri: `${issuer}/.well-known/jwks`,
    end_session_endpoint: `${issuer}/logout`,
    response_types_supported: ['id_token', 'code'],
    response_modes_supported: ['json'],
    grant_types_supported: ['implicit', 'authorization_code'],
    subject_types_supported: ['public'],
    // Always both: some APIs read this once, and must not notice a later change of algorithm.
    id_token_signing_alg_values_supported: ALGORITHMS,
    token_endpoint_auth_methods_supported: ['none'],
    code_challenge_methods_supported: ['S256'],
    authorization_response_iss_parameter_supported: true,
    request_uri_parameter_supported: false,
    silent_token_broker: true,
  };
}

/** What `embed.js` tells its client. */
export async function embedOptions(
  { settings, keys, look }: Pick<Context, 'settings' | 'look' | 'keys'>,
  { scopes, resources, api }: Client,
  call: Call,
): Promise<{ options: Fields }> {
  const { issuer: authority } = settings;
  const ownApis = [...resources].flatMap((resource) => settings.apis.find(resource) ?? []);
  return {
    options: {
      authority,
      ...tokenOptionsForEmbed([...scopes], ownApis, !!api),
      ...look.embedLanguage(call),
      jwksUri: `${authority}/.well-known/jwks`,
      jwks: await keys.published(),
    },
  };
}

/** A document that is the same for everyone. */
export function publicReply(fields: Fields): Reply {
  const reply = jsonReply(200, fields);
  setHeader(reply, 'cache-control', 'public, max-age=300');
  setHeader(reply, 'access-control-allow-origin', '*');
  return reply;
}
