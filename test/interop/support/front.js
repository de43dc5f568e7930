import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** A TLS terminator's part, which also notes each finished exchange in `seen`. */
export function frontOf(target, seen) {
  return async (request, response) => {
    const { method, url: path } = request;
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const { host } = request.headers;
    const headers = { ...request.headers, 'x-forwarded-proto': 'https', 'x-forwarded-host': host };
    httpRequest(target, { method, path, headers, agent: false }, (reply) => {
      const { statusCode: status } = reply;
      const form = new URLSearchParams(body.toString());
      seen.push({ method, host, path, form, status, location: reply.headers.location });
      reply.pipe(response.writeHead(status, reply.headers));
    })
      .on('error', () => response.destroy())
      .end(body);
  };
}
