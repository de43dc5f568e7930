import type { AddressInfo } from 'node:net';
import { toNodeMiddleware, type Middleware } from '../../../server/middleware/index.js';
import { isOwnOrigin } from './admit.js';
import { json } from './tokens.js';
import type { Controls, ProviderCore } from './types.js';

/** Serves the mock over HTTP, on loopback alone. */
export async function serve(
  provider: ProviderCore,
  controls: Controls,
  port: number,
): ReturnType<ProviderCore['listen']> {
  const mount = toNodeMiddleware(remoteControl(provider, controls), provider.handle);
  // Not imported, so that the mock still loads in a browser.
  const server = process
    .getBuiltinModule('node:http')
    .createServer((request, response) =>
      mount(request, response, () => response.writeHead(400).end()),
    );
  await new Promise<void>((resolve, reject) => {
    server.once('error', reject).listen(port, '127.0.0.1', resolve);
  });
  return {
    url: `http://localhost:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve()).closeAllConnections();
      }),
  };
}

/** `POST /mock/{control}` with its arguments as a JSON array, and `GET /mock/requests`. */
function remoteControl(provider: ProviderCore, controls: Controls): Middleware {
  async function run(name: string, request: Request): Promise<Response> {
    if (name === 'requests') return json({ requests: provider.requests });
    if (request.method !== 'POST' || !Object.hasOwn(controls, name)) {
      const names = Object.keys(controls).join(', ');
      return json({ error: `POST to /mock/ and one of: ${names}.` }, 404);
    }
    try {
      const args: unknown = JSON.parse((await request.text()) || '[]');
      (controls[name as keyof Controls] as (...args: unknown[]) => void)(...[args].flat());
      return json({});
    } catch (error) {
      return json({ error: (error as Error).message }, 400);
    }
  }

  return async (request, next) => {
    const url = new URL(request.url);
    const name = /^\/mock\/(\w*)$/.exec(url.pathname)?.[1];
    if (name === undefined) return next(request);
    // A page from the web must not steer the mock, not even under a name that points here.
    const origin = request.headers.get('origin');
    if (!isOwnOrigin(url.origin) || (origin && !isOwnOrigin(origin))) {
      return json({ error: 'The mock takes orders from loopback origins only.' }, 403);
    }
    const response = await run(name, request);
    if (origin) response.headers.set('access-control-allow-origin', origin);
    return response;
  };
}
