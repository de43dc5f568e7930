import { STANDARD_SCOPES, parseUrl, withoutFinalSlash } from '../../../protocol/index.js';
import { refuseOption } from '../../shared/index.js';
import { scopesIn } from '../support/text.js';
import { checkListedClaims } from './claim-names.js';
import type { BrokerConfig } from './schema.js';

/** An API of the operator's, for which the broker signs access tokens itself. */
export interface Api {
  /** As the config spells it, and so the tokens' `aud`. */
  id: string;
  scopes: Set<string>;
  claims: string[];
}

export interface Apis {
  find: (resource: string) => Api | undefined;
  /** A resource as the config spells it if it is one of these, and else as it is. */
  spell: (resource: string) => string;
  /** The scopes of them all. None of these is ever sent to the provider. */
  scopes: Set<string>;
}

/** A final slash or a capital in the host must not send a request to the provider instead. */
function normalised(resource: string): string {
  return withoutFinalSlash(parseUrl(resource)?.href ?? resource);
}

export function readApis({ apis, clients }: BrokerConfig): Apis {
  const byResource = new Map<string, Api>();
  for (const [name, api] of Object.entries(apis)) {
    const id = name.trim();
    const field = `apis.${id}`;
    // RFC 8707 2
    if (!parseUrl(id) || /[#\s]/.test(id))
      refuseOption(field, 'named by a URL with no fragment, such as "https://api.widget.example"');
    if (byResource.has(normalised(id))) refuseOption(field, 'listed only once');
    if (Object.keys(clients).some((clientId) => clientId.trim() === id))
      refuseOption(
        field,
        "named unlike every client, or it could not tell its tokens from that client's id_tokens",
      );
    const scopes = new Set(api.scopes.flatMap(scopesIn));
    const standard = [...STANDARD_SCOPES, 'offline_access'].find((scope) => scopes.has(scope));
    if (standard) refuseOption(`${field}.scopes`, `without ${standard}, which is the provider's`);
    checkListedClaims(`${field}.claims`, api.claims);
    byResource.set(normalised(id), { id, scopes, claims: api.claims });
  }
  const find: Apis['find'] = (resource) =>
    byResource.get(resource) ?? byResource.get(normalised(resource));
  return {
    find,
    spell: (resource) => find(resource)?.id ?? resource,
    scopes: new Set([...byResource.values()].flatMap(({ scopes }) => [...scopes])),
  };
}
