import { sendReply } from '../adapters/index.js';
import type { Call, Handler, Upstream } from '../shared/index.js';
import type { Handling } from './product.js';
import { endOfTurn } from './turn.js';

/** Answers a request by one of our routes. */
export function serveRoute(
  handling: Handling,
  handle: Handler,
  call: Call,
  upstream: Upstream,
): void {
  const { response, id } = handling;
  endOfTurn()
    .then(async () => {
      const reply = await handle(call, upstream);
      await endOfTurn();
      if (reply.about) reply.headers.push(['x-request-id', id]);
      handling.about = reply.about;
      return sendReply(reply, response);
    })
    .catch(({ name }: Error) => {
      // The message is not logged: it may quote the request.
      handling.about = { outcome: 'server_error', reason: name };
      if (response.headersSent) response.destroy();
      else response.writeHead(500).end();
    });
}
