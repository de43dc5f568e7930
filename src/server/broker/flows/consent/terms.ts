import type { Client } from '../../clients/client.js';
import type { Contents, Terms } from '../../config/access.js';
import type { Apis } from '../../config/apis.js';
import type { Disclosure } from '../../pages/views.js';
import { hash } from '../../support/hash.js';
import type { TokenRequest } from '../token/request.js';

export function termsOf(apis: Apis, { rules, scopes, resources, claims }: Client): Terms {
  const ofApis = [...resources].flatMap((resource) => apis.find(resource)?.claims ?? []);
  return {
    origins: rules.toSorted(),
    scopes: [...scopes].sort(),
    resources: [...resources].sort(),
    claims: [...new Set([...claims, ...ofApis])].sort(),
  };
}

/** Stands for the terms that a page has shown, so that an answer counts for no others. */
export function digestOf(terms: Terms): string {
  return hash(JSON.stringify(terms));
}

/** What one request's tokens would hold. */
export function contentsOf({ scopes, resources, client, api }: TokenRequest): Contents {
  return { scopes, resources, claims: api ? client.claims.concat(api.claims) : client.claims };
}

export function disclosureOf(apis: Apis, { scopes, resources, claims }: Contents): Disclosure {
  return {
    scopes: scopes.filter((scope) => !apis.scopes.has(scope)),
    claims,
    apis: resources.map((id) => ({
      id,
      scopes: scopes.filter((scope) => apis.find(id)?.scopes.has(scope)),
    })),
  };
}
