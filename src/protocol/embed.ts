import type { Fields } from './json-reply.js';
import { parseSecureUrl } from './urls.js';

/** This is one of the broker's own APIs that a client may call. */
export interface CallableApi {
  id: string;
  scopes: Iterable<string>;
}

/**
 * Gives the options with which a broker's embed.js asks for tokens. `isOnlyResource` says that the
 * client has one API and no other resource, so that its pages need not name it.
 */
export function tokenOptionsForEmbed(
  clientScopes: string[],
  apis: CallableApi[],
  isOnlyResource: boolean,
): Fields {
  if (isOnlyResource) {
    const apiUrls = apis.map(({ id }) => id).filter((id) => parseSecureUrl(id));
    const scope = clientScopes.join(' ');
    return { responseType: 'code', scope, apiUrls: apiUrls.length ? apiUrls : undefined };
  }

  // The button greets the user by name.
  const scope = clientScopes.includes('profile') ? 'profile' : undefined;
  // An API may be named by a URN or with a query, and that is no address to send a token to.
  const withAddress = apis.filter(({ id }) => parseSecureUrl(id)?.search === '');
  const entries = withAddress.map(({ id, scopes }) => {
    const allowed = [...scopes].filter((one) => clientScopes.includes(one));
    return [id, { scope: [scope ?? [], allowed].flat().join(' '), params: { resource: id } }];
  });
  return { scope, apis: entries.length ? Object.fromEntries(entries) : undefined };
}
