import { isStream, type Call, type Reply } from '../shared/index.js';

/** Statuses for which `Response` refuses any body, even an empty one. */
const BODILESS = [204, 205, 304];

/** Firefox has no `Request.body`. */
function streamWhole(request: Request): Call['body'] {
  if (request.method === 'GET' || request.method === 'HEAD') return null;
  return new ReadableStream(
    {
      async pull(controller) {
        controller.enqueue(new Uint8Array(await request.arrayBuffer()));
        controller.close();
      },
    },
    { highWaterMark: 0 },
  );
}

export function toCall(request: Request, url = new URL(request.url)): Call {
  return {
    method: request.method,
    base: url.origin,
    path: url.pathname,
    query: url.search.slice(1),
    headers: new Map([...request.headers].map(([name, value]) => [name.toLowerCase(), value])),
    body: request.body === undefined ? streamWhole(request) : request.body,
  };
}

export async function toRequest({
  method,
  base,
  path,
  query,
  headers,
  body,
}: Call): Promise<Request> {
  return new Request(base + path + (query && `?${query}`), {
    method,
    headers: [...headers],
    // Not every runtime can send a stream.
    body: isStream(body) ? await new Response(body).arrayBuffer() : body,
    redirect: 'manual',
  });
}

/** A response's headers, as they describe the body that can be read from it. */
export function headersOf({ headers, url }: Response): Reply['headers'] {
  const pairs = [...headers].map(([name, value]): [string, string] => [name.toLowerCase(), value]);
  // `fetch` decodes a body and leaves the headers as they came. Only its responses have a URL.
  const decoded =
    url && /^((x-)?gzip|deflate|br|zstd|[\s,])+$/i.test(headers.get('content-encoding') ?? '');
  return decoded ? pairs.filter(([name]) => !/^content-(encoding|length)$/.test(name)) : pairs;
}

export function toReply(response: Response): Reply {
  const { status, statusText, body } = response;
  return { status, statusText, headers: headersOf(response), body };
}

/** For the adapter that writes such a response to the wire itself, and so can compress it. */
export const compressibleParts = new WeakMap<Response, Reply['compressible']>();

/**
 * It is never compressed. Next.js drops `Content-Encoding`, and it and other hosts compress the body
 * once more.
 */
export function toResponse({ status, statusText, headers, body, compressible }: Reply): Response {
  const init = { status, statusText, headers };
  const response = new Response(BODILESS.includes(status) ? null : body, init);
  if (compressible) compressibleParts.set(response, compressible);
  return response;
}
