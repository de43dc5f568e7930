import { decodeJwt } from 'jose';
import { parseUrl, toSeconds, withoutFinalSlash, type Fields } from '../../../../protocol/index.js';
import type { State } from '../state.js';
import type { MockClient, NamedApi } from '../types.js';

/** An OAuth error. */
export type Refusal = { error: string; error_description: string };

/** What a page asks a broker for. */
export interface BrokerRequest {
  clientId: string;
  client: MockClient;
  params: URLSearchParams;
  scopes: string[];
  resources: string[];
  /** The broker's own API that the access token is for. */
  api?: NamedApi;
}

export function wordsIn(texts: readonly (string | null)[] = []): string[] {
  return texts.join(' ').match(/\S+/g) ?? [];
}

/** As at a broker, a final slash or a capital in the host names the same API. */
function findOwnApi({ apis }: State, resource: string): NamedApi | undefined {
  const plain = (url: string): string => withoutFinalSlash(parseUrl(url)?.href ?? url);
  return Object.entries(apis).find(([id]) => plain(id) === plain(resource));
}

function spell(state: State, resources: readonly string[] = []): string[] {
  return [...new Set(resources.map((resource) => findOwnApi(state, resource)?.[0] ?? resource))];
}

/** Lists the broker's own APIs that a client may call. */
export function ownApisOf(state: State, { resources }: MockClient): NamedApi[] {
  const listed = spell(state, resources);
  return Object.entries(state.apis).filter(([id]) => listed.includes(id));
}

/** Reads a request for one of the broker's clients. Gives nothing unless the mock acts as a broker. */
export function readBrokerRequest(
  state: State,
  params: URLSearchParams,
): BrokerRequest | undefined {
  const clientId = params.get('client_id') ?? '';
  const client = Object.entries(state.brokerClients ?? {}).find(([id]) => id === clientId)?.[1];
  if (!client) return;
  const scopes = [...new Set(wordsIn(['openid', params.get('scope')]))].sort();
  const named = spell(state, params.getAll('resource'));
  const listed = spell(state, client.resources);
  // A client whose only resource is one of the broker's APIs need not name it.
  const implied = listed.length === 1 ? listed.filter((id) => findOwnApi(state, id)) : [];
  const resources = named.length ? named : implied;
  const api = resources.map((id) => findOwnApi(state, id)).find(Boolean);
  return { clientId, client, params, scopes, resources, api };
}

/** Why a broker refuses a request, whoever is signed in. */
export function findRefusal(state: State, request: BrokerRequest): Refusal | undefined {
  const { clientId, client, params, scopes, resources, api } = request;
  const refusal = (error: string, description: string): Refusal => ({
    error,
    error_description: description,
  });
  const entry = `The broker's clients.${clientId}`;

  const allowedScopes = ['openid', ...wordsIn(client.scopes)];
  const scope = scopes.find((one) => !allowedScopes.includes(one));
  if (scope) return refusal('invalid_scope', `${entry}.scopes does not list: ${scope}`);
  const resource = resources.find((one) => !spell(state, client.resources).includes(one));
  if (resource) return refusal('invalid_target', `${entry}.resources does not list: ${resource}`);
  if (params.has('audience') && params.get('audience') !== state.audience)
    return refusal('invalid_target', "The audience is set by the broker's provider.params.");
  if (params.has('max_age') && !((toSeconds(params.get('max_age')) ?? -1) >= 0))
    return refusal('invalid_request', 'max_age must be a number of seconds.');
  if (api && resources.length > 1)
    return refusal('invalid_target', `A token for ${api[0]} cannot be for another resource too.`);
}

function subjectOf(idToken: string): unknown {
  try {
    return decodeJwt(idToken).sub;
  } catch {
    return;
  }
}

/** A consent is one user's for one client. */
export function consentOf({ clientId }: BrokerRequest, user: Fields): string {
  return JSON.stringify([clientId, user.sub]);
}

/** Why a broker gives this user no token without a sign-in. */
export function whySignInIsNeeded(
  state: State,
  request: BrokerRequest,
  user: Fields,
): string | undefined {
  const { client, params } = request;
  if (client.consent && !state.consents.has(consentOf(request, user)))
    return 'The user has not allowed this client';
  const levels = wordsIn([params.get('acr_values')]);
  if (levels.length && !levels.includes(user.acr as string))
    return "The login's acr is none of acr_values";
  const hint = params.get('id_token_hint');
  if (hint && subjectOf(hint) !== user.sub) return 'id_token_hint names another user';
}
