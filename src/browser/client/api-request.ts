// A host page may have replaced `fetch`, `Request` and `Headers`, each with something that the
// others do not know. So a request is kept as the caller gave it, and none of the classes is used.

import type { Fields } from '../../protocol/index.js';

/** A request that can be sent more than once. */
export interface Repeatable {
  url: string;
  method: string;
  hasAuthorization: boolean;
  signal?: AbortSignal;
  /** Makes the function that sends it. The body is copied now, as `fetch` would. */
  hold: () => (token: string) => Promise<Response>;
}

function pairsOf(headers: HeadersInit = {}): [string, string][] {
  return Symbol.iterator in headers
    ? [...(headers as Iterable<[string, string]>)]
    : Object.entries(headers);
}

function copyOf(body: RequestInit['body']): RequestInit['body'] {
  if ((body as Partial<ArrayBuffer> | null)?.byteLength) return structuredClone(body);
  if (!(body as Partial<FormData> | null)?.getAll) return body;
  const form = new ((body as FormData).constructor as typeof FormData)();
  (body as FormData).forEach((value, name) => form.append(name, value));
  return form;
}

export function describeRequest(input: RequestInfo | URL, init?: RequestInit): Repeatable {
  const request = (input as Partial<Request>).clone && (input as Request);
  const url = request ? request.url : `${input as string}`;
  const pairs = pairsOf(init?.headers ?? request?.headers);

  return {
    url,
    method: init?.method ?? request?.method ?? 'GET',
    hasAuthorization: pairs.some(([name]) => name.toLowerCase() === 'authorization'),
    signal: init?.signal ?? request?.signal,
    hold() {
      // A relative URL must not follow the page, should that move on while the token is fetched.
      const target = new URL(url, globalThis.document?.baseURI).href;
      // Options would reset a Request's referrer, and may themselves be a Request, with getters.
      const held: RequestInit & Fields = {
        referrer: request?.referrer,
        referrerPolicy: request?.referrerPolicy,
      };
      for (const name in init) held[name] = (init as Fields)[name];
      held.body = copyOf(held.body);
      return (token) => {
        let { body } = held;
        if ((body as Partial<ReadableStream> | null)?.tee)
          [body, held.body] = (body as ReadableStream).tee();
        // A plain object, which is what wrappers of `fetch` expect to spread.
        const headers: Record<string, string> = { authorization: `Bearer ${token}` };
        for (const [name, value] of pairs)
          headers[name] = headers[name] ? `${headers[name]}, ${value}` : value;
        return fetch(request?.clone() ?? target, { ...held, body, headers });
      };
    },
  };
}
