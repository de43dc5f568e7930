import { Readable } from 'node:stream';
import type { ReadableStream as NodeStream } from 'node:stream/web';
import { endOfTurn } from '../service/index.js';
import { isStream, type Reply, type Upstream } from '../shared/index.js';
import type { Connection } from './connection.js';
import { headersForCaller, toPairs } from './headers.js';
import { failure, type Control } from './transport.js';

/** What our routes read is small: a redirect, a token reply, at most a login page. */
const MAX_REPLY_BYTES = 8 * 2 ** 20;

/** Gives our routes the provider's whole reply, or a 502 or 504 in its place. */
export function upstreamOver(connection: Connection): Upstream {
  return ({ method, path, query, headers: sentHeaders, body: sent }) =>
    new Promise<Reply>((resolve) => {
      const chunks: Buffer[] = [];
      let size = 0;
      let reply: Reply;
      let control: Control;
      let deadline: NodeJS.Timeout | undefined;
      const finish = (finished: Reply): void => {
        clearTimeout(deadline);
        void endOfTurn().then(() => resolve(finished));
      };

      const headers: string[] = [];
      for (const [name, value] of sentHeaders) headers.push(name, value);
      const body = isStream(sent) ? Readable.fromWeb(sent as NodeStream) : sent;
      connection.dispatch(
        { method, path: query ? `${path}?${query}` : path, headers, body },
        {
          onStart(controller) {
            control = controller;
            deadline ??= setTimeout(() => control.abort(failure('TIMEOUT')), connection.timeoutMs);
          },
          onHead(status, _, raw) {
            reply = { status, headers: toPairs(headersForCaller(raw)), body: null };
            // As in passThrough.
            if (status === 304) finish(reply);
          },
          onData(chunk) {
            chunks.push(chunk);
            if ((size += chunk.length) > MAX_REPLY_BYTES) control.abort(failure('TOO_LARGE'));
          },
          onEnd: () => finish(size ? { ...reply, body: Buffer.concat(chunks) } : reply),
          onError: (error) =>
            reply?.status === 304 ? undefined : finish(connection.report(error)),
        },
      );
    });
}
