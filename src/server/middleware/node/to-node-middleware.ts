import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Annotate } from '../../json-mode/index.js';
import { annotatedByAdapter, type Middleware, type Next } from '../mount.js';
import { annotateHead } from './annotate.js';
import { sendResponse, toRequest } from './convert.js';
import { redispatch } from './redispatch.js';

/** Fits Express, Connect and `node:http`. Typed loosely, so that it needs none of their types. */
export type NodeMiddleware = (
  request: { url?: string; method?: string; headers: object },
  response: { statusCode: number },
  next: (error?: unknown) => void,
) => void;

/** For each request that was sent through the server again: the mounts that it has been through. */
const passed = new WeakMap<object, readonly NodeMiddleware[]>();

/**
 * Mounts middleware, the outermost first, in front of a provider in the same process. A request
 * that they leave alone reaches `next` untouched.
 */
export function toNodeMiddleware(...middleware: Middleware[]): NodeMiddleware {
  if (!middleware.every((item) => typeof item === 'function')) {
    throw new TypeError('toNodeMiddleware takes middleware, such as jsonResponseMode(options).');
  }

  const mount: NodeMiddleware = (nodeRequest, nodeResponse, next) => {
    const incoming = nodeRequest as IncomingMessage;
    const outgoing = nodeResponse as ServerResponse;
    const mounts = passed.get(incoming) ?? [];
    const original = !mounts.includes(mount) && toRequest(incoming);
    if (!original) return next();

    const annotators: Annotate[] = [];
    annotatedByAdapter.set(original, annotators);
    let untouched: Promise<Response> | undefined;
    let leftAlone = false;
    const askProvider: Next = (request) => {
      // Deferred, until it is known whether any middleware waits for the reply.
      const reply = Promise.resolve().then(() =>
        leftAlone
          ? (undefined as never)
          : redispatch(incoming, request, (inner) => passed.set(inner, [...mounts, mount])),
      );
      if (request === original) untouched = reply;
      return reply;
    };
    const chain = middleware.reduceRight<Next>(
      (inner, outer) => (request) => outer(request, inner),
      askProvider,
    );

    const replying = new Promise<Response>((resolve) => {
      const reply = chain(original);
      leftAlone = reply === untouched;
      resolve(reply);
    });
    for (const annotate of annotators) annotateHead(outgoing, annotate);
    if (leftAlone) return next();
    replying
      .then((response) => sendResponse(response, outgoing))
      .catch((error: unknown) => {
        if (outgoing.headersSent) outgoing.destroy();
        // A `next` that takes no error would hand the request to the provider.
        else if (next.length) next(error);
        else outgoing.writeHead(500, { 'content-type': 'text/plain' }).end('Internal error.\n');
      });
  };
  return mount;
}
