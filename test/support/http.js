import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** Starts a server on a free port of loopback. */
export async function listen(handler, server = createServer(handler), port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = server.address();
  return {
    server,
    port: address.port,
    url: `http://127.0.0.1:${address.port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** One request, with none of fetch's tidying: no decompression, no redirects, any header. */
export function send(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    httpRequest(
      url,
      { agent: false, method: body === undefined ? 'GET' : 'POST', ...options },
      (response) => {
        const { statusCode: status, statusMessage, headers } = response;
        buffer(response).then(
          (bytes) => resolve({ status, statusMessage, headers, bytes, text: bytes.toString() }),
          reject,
        );
      },
    )
      .on('error', reject)
      .end(body);
  });
}

/** The members of a JSON-mode reply, which must have the prefix. */
export function membersOf(text) {
  if (!text.startsWith('while(1);')) throw new Error(`No prefix in: ${text}`);
  return JSON.parse(text.slice('while(1);'.length));
}
