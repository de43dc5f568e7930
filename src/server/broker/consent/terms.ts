import type { Apis } from '../apis.js';
import type { Client } from '../clients/client.js';
import { hash } from '../hash.js';
import type { Disclosure } from '../pages/views.js';
import { covers, type Access } from '../sessions/grant.js';
import type { TokenRequest } from '../tokens/request.js';

/** What tokens may hold. */
export interface Contents extends Access {
  claims: string[];
}

/** What a user agrees to: all that a client's tokens can hold, and the rules for its pages. */
export interface Terms extends Contents {
  origins: string[];
}

export const NO_CONTENTS: Contents = { scopes: [], resources: [], claims: [] };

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

export function includesAll(agreed: Contents, asked: Contents): boolean {
  return covers(agreed, asked) && asked.claims.every((claim) => agreed.claims.includes(claim));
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
