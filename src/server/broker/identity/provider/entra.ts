// Entra ID names an API in each of its scopes, as in api://orders/read, and a token is for one API.

/** Its refusal of a refresh with no `scope`, where the API is the broker's own registration. */
export const REFRESH_NEEDS_SCOPE = 'AADSTS90009';

function apiOf(scope: string): string | undefined {
  return /^(\w+:\/\/.+)\/[^/]+$/.exec(scope)?.[1];
}

export function namesSeveralApis(scopes: string[]): boolean {
  return new Set(scopes.flatMap((scope) => apiOf(scope) ?? [])).size > 1;
}

/** The scopes of one API, which is that of `preferred` if it names one, and those of no API. */
export function ofOneApi(scopes: string[], preferred: string[] = []): string[] {
  const api = [...preferred, ...scopes].map(apiOf).find(Boolean);
  return scopes.filter((scope) => (apiOf(scope) ?? api) === api);
}
