import type { Attempt, PageRequest, Visit } from '../../shared/index.js';
import type { Api, Apis } from '../config/apis.js';
import { checkListedClaims } from '../config/claim-names.js';
import type { Entry } from '../config/schema.js';
import { oneLine, scopesIn } from '../support/text.js';
import { readOrigins, type OnBadReturnUrls, type Origins } from './origins.js';

const MAX_NAME_LENGTH = 80;

/** One client: its pages, and what they may ask for. */
export interface Client extends Origins {
  id: string;
  name?: string;
  /** Whether each user must agree first. Such a client is not trusted in anything else either. */
  consent: boolean;
  isLookedUp: boolean;
  scopes: Set<string>;
  resources: Set<string>;
  claims: string[];
  /** The operator's API, if that is its only resource. The client then need not name it. */
  api?: Api;
}

export type ClientRequest = PageRequest<Client>;
export type ClientAttempt = Attempt<Client>;
export type ClientVisit = Visit<Client>;

function toName(given?: string): string | undefined {
  return [...oneLine(given)].slice(0, MAX_NAME_LENGTH).join('') || undefined;
}

/**
 * `lookup` is given for an entry that is not from the config.
 * @throws TypeError that names the bad field.
 */
export function readClient(
  apis: Apis,
  id: string,
  entry: Entry,
  lookup?: { onBadReturnUrls: OnBadReturnUrls },
): Client {
  const isLookedUp = !!lookup;
  const path = isLookedUp ? '' : `clients.${id}.`;
  const origins = readOrigins(path, entry, lookup?.onBadReturnUrls);
  checkListedClaims(`${path}claims`, entry.claims);
  const resources = new Set(entry.resources.map(apis.spell));
  const [first = ''] = resources;
  return Object.assign(origins, {
    id,
    name: toName(entry.name),
    consent: entry.consent ?? isLookedUp,
    isLookedUp,
    listedIn: isLookedUp ? "the origins of this client's entry from clientLookup" : undefined,
    scopes: new Set(['openid', ...entry.scopes.flatMap(scopesIn)]),
    resources,
    claims: entry.claims,
    api: resources.size === 1 ? apis.find(first) : undefined,
  });
}
