// A host page may have replaced `fetch`, `Request` and `Headers`, each with something that the others
// do not know. So this file uses none of those classes, and recognises values by their members.

import type { Fields } from '../../../protocol/index.js';

type Input = RequestInfo | URL;
type Body = RequestInit['body'];

interface Description {
  method: string;
  hasAuthorization: boolean;
  signal?: AbortSignal;
}

export function urlOf(input: Input): string {
  return asRequest(input)?.url ?? `${input as string}`;
}

/** Headers that are given as an iterator can be read only once, so they are put into an array. */
export function withRereadableHeaders(init?: RequestInit): RequestInit | undefined {
  const headers = init?.headers;
  if (!headers || !(Symbol.iterator in headers) || 'get' in headers) return init;
  return { ...copyOptions(init), headers: pairsOf(headers) };
}

export function describeRequest(input: Input, init?: RequestInit): Description {
  const request = asRequest(input);
  return {
    method: init?.method ?? request?.method ?? 'GET',
    hasAuthorization: headersOf(input, init).some(([name]) => /^authorization$/i.test(name)),
    signal: init?.signal ?? request?.signal,
  };
}

/** Copies a request now, as `fetch` would, and gives a function that can send it more than once. */
export function holdRequest(
  input: Input,
  init?: RequestInit,
): (token?: string) => Promise<Response> {
  const request = asRequest(input);
  // A relative URL must not follow the page, if that moves on while the token is fetched.
  const url = new URL(urlOf(input), globalThis.document?.baseURI).href;
  const headers = headersOf(input, init);
  // Giving `fetch` any options would reset the referrer of a Request.
  const referrer = { referrer: request?.referrer, referrerPolicy: request?.referrerPolicy };
  const options = { ...referrer, ...copyOptions(init) };
  const nextBody = holdBody(options.body);

  return (token) =>
    fetch(request?.clone() ?? url, {
      ...options,
      body: nextBody(),
      headers: toPlainObject(token ? [['authorization', `Bearer ${token}`], ...headers] : headers),
    });
}

function asRequest(input: Input): Request | undefined {
  return (input as Partial<Request>).clone ? (input as Request) : undefined;
}

/** The options may themselves be a Request, whose members are getters that spreading would miss. */
function copyOptions(init?: RequestInit): RequestInit {
  const copy: Fields = {};
  for (const name in init) copy[name] = (init as Fields)[name];
  return copy;
}

function headersOf(input: Input, init?: RequestInit): [string, string][] {
  return pairsOf(init?.headers ?? asRequest(input)?.headers ?? {});
}

function pairsOf(headers: HeadersInit): [string, string][] {
  if (!(Symbol.iterator in headers)) return Object.entries(headers);
  return [...(headers as Iterable<[string, string]>)].map(([name, value]) => [name, value]);
}

/** Wrappers of `fetch` expect a plain object, which they can spread. */
function toPlainObject(pairs: [string, string][]): Record<string, string> {
  const headers = new Map<string, string>();
  for (const [name, value] of pairs)
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  return Object.fromEntries(headers);
}

/** Gives a function that returns the body, as it is now, for each sending. */
function holdBody(body: Body): () => Body {
  if ((body as Partial<ReadableStream> | null)?.tee) {
    let unread = body as ReadableStream;
    return () => {
      const [toSend, toKeep] = unread.tee();
      unread = toKeep;
      return toSend;
    };
  }
  const copy = copyIfChangeable(body);
  return () => copy;
}

function copyIfChangeable(body: Body): Body {
  const isBytes = (body as Partial<ArrayBuffer> | null)?.byteLength;
  if (isBytes) return structuredClone(body);
  const isForm = (body as Partial<FormData> | null)?.getAll;
  if (!isForm) return body;

  // It is FormData or URLSearchParams, and the copy must be of the same class.
  const form = body as FormData;
  const copy = new (form.constructor as typeof FormData)();
  form.forEach((value, name) => copy.append(name, value));
  return copy;
}
