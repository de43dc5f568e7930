import { routeOf, type Clients } from '../protocol/index.js';
import { addToList, editable, type Middleware, type Next } from './middleware.js';
import { readClients, readPath, refuseOption } from './options.js';

/** Options of `endpointCors`. */
export interface EndpointCorsOptions {
  /** As for `jsonResponseMode`: the origins of every client get CORS. */
  clients: Clients;
  /** The paths of discovery, the keys and the token endpoint, or a test for them. */
  paths: readonly string[] | ((path: string) => boolean);
}

/**
 * Lets listed origins read discovery, keys and token replies, without cookies. Other origins get
 * what the provider gives them.
 * @throws TypeError that names a bad option.
 */
export function endpointCors(options: EndpointCorsOptions): Middleware {
  const clients = [...readClients(options?.clients).values()];
  const origins = new Set(clients.flatMap((client) => [...client.origins]));
  const isEndpoint = typeof options.paths === 'function' ? options.paths : among(options.paths);

  async function answer(request: Request, next: Next): Promise<Response> {
    const origin = request.headers.get('origin') ?? '';
    const listed = origins.has(origin);
    const response = listed
      ? await answerListed(request, origin, next)
      : editable(await next(request));
    addToList(response.headers, 'vary', 'Origin');
    return response;
  }

  return (request, next) =>
    isEndpoint(new URL(request.url).pathname) ? answer(request, next) : next(request);
}

function among(paths: readonly string[]): (path: string) => boolean {
  if (!Array.isArray(paths)) refuseOption('paths', 'an array of paths, or a function');
  const routes = paths.map((path, index) => routeOf(readPath(`paths[${index}]`, path)));
  return (path) => routes.includes(routeOf(path));
}

async function answerListed(request: Request, origin: string, next: Next): Promise<Response> {
  let response;
  if (request.method === 'OPTIONS') {
    response = new Response(null, {
      status: 204,
      headers: {
        'access-control-allow-methods': 'GET, POST',
        'access-control-allow-headers': request.headers.get('access-control-request-headers') ?? '',
        'access-control-max-age': '600',
      },
    });
  } else {
    // Our client sends no cookies here. An app that does has its own terms with the provider.
    const credentialed = ['cookie', 'sec-fetch-storage-access'].some((name) =>
      request.headers.has(name),
    );
    const forwarded = new Request(request);
    // A provider with a CORS list of its own would refuse an origin that only we know.
    if (!credentialed) forwarded.headers.delete('origin');
    response = editable(await next(forwarded));
    if (credentialed && response.headers.get('access-control-allow-origin') === origin)
      return response;
  }
  response.headers.set('access-control-allow-origin', origin);
  response.headers.delete('access-control-allow-credentials');
  addToList(response.headers, 'access-control-expose-headers', 'Date');
  return response;
}
