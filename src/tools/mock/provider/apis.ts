import { parseSecureUrl, type Fields } from '../../../protocol/index.js';
import type { State } from './state.js';
import type { MockProviderOptions } from './types.js';

type Api = NonNullable<MockProviderOptions['apis']>[string];

/** The API that a request names, or else the only one. */
export function findApi({ apis }: State, resource?: string | null): [id: string, Api] | undefined {
  const all = Object.entries(apis);
  return resource ? all.find(([id]) => id === resource) : all.length === 1 ? all[0] : undefined;
}

/** The claims that a broker's access token has for this API, beside those of every access token. */
export function claimsForApi(
  [aud, { scopes = [], claims = [] }]: [string, Api],
  user: Fields,
  scope: string | null,
): Fields {
  const listed = Object.entries(user).filter(([name]) => claims.includes(name));
  const granted = scope?.split(' ').filter((one) => scopes.includes(one)) ?? [];
  return {
    ...Object.fromEntries(listed),
    sub: user.sub,
    sid: user.sid,
    aud,
    scope: granted.join(' '),
  };
}

/** Sets the middleware's embed.js up for the only API, as a broker's is. Its options are its last argument. */
export async function embedForApi(
  state: State,
  serve: (request: Request) => Promise<Response>,
  request: Request,
): Promise<Response> {
  const [id, api] = findApi(state) ?? [];
  if (!api) return serve(request);
  const response = await serve(new Request(request.url));
  const added = {
    responseType: 'code',
    scope: ['profile', ...(api.scopes ?? [])].join(' '),
    apiUrls: parseSecureUrl(id) ? [id] : undefined,
  };
  const script = (await response.text()).replace(
    /}\);\n$/,
    () => `,...${JSON.stringify(added)}});\n`,
  );
  response.headers.delete('etag');
  return new Response(script, response);
}
