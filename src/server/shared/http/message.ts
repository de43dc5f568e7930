import { readBytes, type Fields } from '../../../protocol/index.js';
import type { About } from '../request-record.js';

export type Bytes = Uint8Array<ArrayBuffer>;
export type Body = string | Bytes | ReadableStream<Uint8Array> | null;

/** A request as plain values. */
export interface Call {
  method: string;
  /** The origin that the server knows itself by. Never a reason to trust the request. */
  base: string;
  path: string;
  /** Without its question mark. */
  query: string;
  /** Under lower-case names. */
  headers: ReadonlyMap<string, string>;
  body: Body;
  /** What the steps have found out for the operator, beyond what the reply may tell a page. */
  notes?: About;
}

/** A reply as plain values. */
export interface Reply {
  status: number;
  statusText?: string;
  /** Under lower-case names, which may repeat. */
  headers: [string, string][];
  body: Body;
  about?: About;
  /** The body in parts, if it may be sent gzipped: texts that many replies have, and then a short end. */
  compressible?: { shared: string[]; own: string };
}

/** Adds to the request's record. */
export function note(call: Call, found: About): void {
  call.notes = { ...call.notes, ...found };
}

/** Sends a request to the provider that lies behind the server, and follows no redirect. */
export type Upstream = (call: Call) => Promise<Reply>;

export type Handler = (call: Call, upstream: Upstream) => Promise<Reply>;

export function jsonReply(status: number, fields: Fields): Reply {
  const headers = {
    'content-type': 'application/json',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  return { status, headers: Object.entries(headers), body: JSON.stringify(fields) };
}

/** Also the upstream of a server that has no provider behind it. */
export function notFound(): Promise<Reply> {
  return Promise.resolve(jsonReply(404, { error: 'not_found' }));
}

export function valuesOf({ headers }: Reply, name: string): string[] {
  return headers.filter(([key]) => key === name).map(([, value]) => value);
}

/** Replaces a header; with no value, removes it. */
export function setHeader(reply: Reply, name: string, value?: string): void {
  reply.headers = reply.headers.filter(([key]) => key !== name);
  if (value !== undefined) reply.headers.push([name, value]);
}

/** Adds to a header that holds a list, unless the list has that item. */
export function addToList(reply: Reply, name: string, item: string): void {
  const lines = valuesOf(reply, name);
  const items = lines.join().toLowerCase().split(',');
  if (items.some((present) => present.trim() === item.toLowerCase())) return;
  setHeader(reply, name, [...lines, item].join(', '));
}

export function withCookies(reply: Reply, setCookies: readonly string[] = []): Reply {
  for (const cookie of setCookies) reply.headers.push(['set-cookie', cookie]);
  return reply;
}

/** A body whole; `undefined` once it passes `limit` bytes. */
export async function readBody(body: Body, limit: number): Promise<Bytes | undefined> {
  if (isStream(body) || body === null) return readBytes(body, limit);
  const bytes = typeof body === 'string' ? new TextEncoder().encode(body) : body;
  return bytes.length > limit ? undefined : bytes;
}

export function isStream(body: Body): body is ReadableStream<Uint8Array> {
  return typeof body === 'object' && body !== null && 'getReader' in body;
}

/** Frees whatever feeds a body that nobody will read. */
export function discard(body: Body): void {
  if (isStream(body)) body.cancel().catch(() => {});
}

/** Whether the browser will show the reply in a window of its own, and not hand it to a frame or a script. */
export function isNavigation({ headers }: Call): boolean {
  return (headers.get('sec-fetch-dest') ?? 'document') === 'document';
}

export function wrongMethod(allowed: string): Reply {
  return { status: 405, headers: [['allow', allowed]], body: null };
}
