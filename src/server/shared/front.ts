import type { Refused } from './exchange/outcome.js';
import type { Call } from './http/message.js';
import type { PagesFor } from './pages/index.js';

/** The pages that may use one client. */
export interface Admission {
  hasOrigin: (origin: string) => boolean;
  /** Where a result may go, for a page on an origin that it has. */
  returnUrlsOn: (origin: string) => string[];
  /** Where the operator lists these, if that is not `clients`. */
  listedIn?: string;
}

/** A refusal says why there is no client: 403 if that is certain, and 5xx if it could not be asked for. */
export type FoundClient<Client> = Client | Refused | undefined;

/** A server as pages meet it. */
export interface Front<Client extends Admission = Admission> {
  origin: string;
  findClient: (clientId: string, call: Call) => FoundClient<Client> | Promise<FoundClient<Client>>;
  pagesFor: PagesFor;
}

export function isOutage(
  found: FoundClient<Admission>,
): found is Refused & { status: 500 | 502 | 503 | 504 } {
  return !!found && 'refused' in found && found.status >= 500;
}

/** Why a client's page on some origin is not admitted, for the operator. */
export function whyUnlisted(found: FoundClient<Admission>, clientId: string): string {
  if (!found) {
    // A page shows this text too, so a stranger must not be able to put a sentence into it.
    const shownId = clientId.replace(/[^\w.:/@-]/g, '?').slice(0, 64);
    return `The client id "${shownId}" is not listed in clients.`;
  }
  if ('refused' in found) return found.refused.error_description ?? '';
  return `The request's origin is not listed in ${found.listedIn ?? 'clients[client_id].origins'}.`;
}
