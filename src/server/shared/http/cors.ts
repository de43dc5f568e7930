import {
  addToList,
  discard,
  setHeader,
  valuesOf,
  type Call,
  type Handler,
  type Reply,
  type Upstream,
} from './message.js';
import type { Registration } from '../options.js';

/** Every origin that some client lists. */
export function listedOrigins(clients: ReadonlyMap<string, Registration>): Set<string> {
  return new Set([...clients.values()].flatMap((client) => [...client.origins]));
}

/**
 * Lets these origins read what `handle` answers, without cookies. Other origins get what it gives
 * them. By default `handle` passes the request on.
 */
export function withCors(
  origins: Pick<ReadonlySet<string>, 'has'>,
  handle: Handler = (call, upstream) => upstream(call),
): Handler {
  return async (call, upstream) => {
    const origin = call.headers.get('origin') ?? '';
    const ask: Upstream = (inner) => handle(inner, upstream);
    const reply = await (origins.has(origin) ? answerListed(call, origin, ask) : ask(call));
    addToList(reply, 'vary', 'Origin');
    return reply;
  };
}

function preflightReply({ headers }: Call): Reply {
  return {
    status: 204,
    headers: [
      ['access-control-allow-methods', 'GET, POST'],
      ['access-control-allow-headers', headers.get('access-control-request-headers') ?? ''],
      ['access-control-max-age', '600'],
    ],
    body: null,
  };
}

function allowsCookies(reply: Reply, origin: string): boolean {
  return (
    valuesOf(reply, 'access-control-allow-origin').join() === origin &&
    valuesOf(reply, 'access-control-allow-credentials').join() === 'true'
  );
}

/** Our client sends no cookies here. An app that does has its own terms with the provider. */
async function answerListed(call: Call, origin: string, ask: Upstream): Promise<Reply> {
  let reply;
  if (call.method === 'OPTIONS') {
    const theirs = await ask(call).catch(() => {});
    if (theirs && theirs.status < 300 && allowsCookies(theirs, origin)) return theirs;
    discard(theirs?.body ?? null);
    reply = preflightReply(call);
  } else {
    const credentialed = call.headers.has('cookie') || call.headers.has('sec-fetch-storage-access');
    const headers = new Map(call.headers);
    // A provider with a CORS list of its own would refuse an origin that only we know.
    if (!credentialed) headers.delete('origin');
    reply = await ask({ ...call, headers });
    if (credentialed && valuesOf(reply, 'access-control-allow-origin').join() === origin)
      return reply;
  }
  setHeader(reply, 'access-control-allow-origin', origin);
  setHeader(reply, 'access-control-allow-credentials');
  addToList(reply, 'access-control-expose-headers', 'Date');
  return reply;
}
