// JavaScript has no compiler to catch `scopes` or `apiUrl`, and an option that is ignored can take
// hours to find. Any other unknown name is left alone, since a script tag has attributes of its own.

const OPTIONS = {
  createClient: [
    ...['authority', 'clientId', 'scope', 'responseType', 'params', 'apis', 'apiUrls', 'onEvent'],
    ...['issuer', 'authorizationEndpoint', 'tokenEndpoint', 'jwks', 'jwksUri', 'tokenFormat'],
    ...['timeoutMs', 'clockToleranceSeconds'],
  ],
  getToken: ['scope', 'params', 'url', 'forceRefresh', 'signal'],
  signIn: ['scope', 'params', 'display', 'prompt', 'returnUrl'],
  signOut: ['everywhere', 'remember', 'returnUrl'],
};

/** These are the names that other libraries have for our options. */
const SYNONYMS: Record<string, string> = {
  audience: 'params',
  resource: 'params',
  extraQueryParams: 'params',
  secureRoutes: 'apiUrls',
  timeout: 'timeoutMs',
  redirectUri: 'returnUrl',
  postLogoutRedirectUri: 'returnUrl',
};

export function warnOfMisspeltOptions(options: object, method: keyof typeof OPTIONS): void {
  const known = OPTIONS[method];
  for (const given of Object.keys(options)) {
    if (known.includes(given)) continue;
    const synonym = Object.keys(SYNONYMS).find((name) => isAlike(name, given));
    const meant = known.find((name) => isAlike(name, synonym ? SYNONYMS[synonym] : given));
    if (meant) console.warn(`silent-token: ${method}() has no option ${given}. Use ${meant}.`);
  }
}

/** Two names are alike if they differ only in letter case, underscores or a plural. */
function isAlike(one: string, other = ''): boolean {
  const simplify = (name: string): string => name.toLowerCase().replace(/_|s$/g, '');
  return simplify(one) === simplify(other);
}
