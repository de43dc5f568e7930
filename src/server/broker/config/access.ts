/** Scopes and resources (RFC 8707), as a login or a refresh asks the provider for them. */
export interface Access {
  scopes: string[];
  resources: string[];
}

export function covers(granted: Access, asked: Access): boolean {
  return (
    asked.scopes.every((scope) => granted.scopes.includes(scope)) &&
    asked.resources.every((resource) => granted.resources.includes(resource))
  );
}

/** What tokens may hold. */
export interface Contents extends Access {
  claims: string[];
}

/** What a user agrees to: all that a client's tokens can hold, and the rules for its pages. */
export interface Terms extends Contents {
  origins: string[];
}

export const NO_ACCESS: Access = { scopes: [], resources: [] };
export const NO_CONTENTS: Contents = { scopes: [], resources: [], claims: [] };

export function includesAll(agreed: Contents, asked: Contents): boolean {
  return covers(agreed, asked) && asked.claims.every((claim) => agreed.claims.includes(claim));
}
