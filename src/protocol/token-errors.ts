import type { Fields } from './json-reply.js';

/** Whether a token endpoint's reply says that the client has not proved who it is (RFC 6749 5.2). */
export function refusesClient(status: number, fields?: Fields): boolean {
  // Keycloak's word for it is `unauthorized_client`, with the status that the RFC gives this error.
  return (
    fields?.error === 'invalid_client' ||
    (status === 401 && fields?.error === 'unauthorized_client')
  );
}
