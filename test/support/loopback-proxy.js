import { connect } from 'node:net';
import { listen } from './http.js';

/** A proxy for https that maps `.test` names to loopback, and refuses everything else. */
export async function startLoopbackProxy() {
  const proxy = await listen((_, response) => response.writeHead(403).end());
  const tunnels = new Set();
  let made = 0;
  proxy.server.on('connect', (request, client, head) => {
    made++;
    tunnels.add(client.on('error', () => {}).on('close', () => tunnels.delete(client)));
    const port = Number(/^[\w.-]+\.test:(\d+)$/.exec(request.url)?.[1]);
    if (!(port > 0 && port < 65_536)) return client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const server = connect({ host: '127.0.0.1', port, noDelay: true }, () => {
      client.write('HTTP/1.1 200 Connection Established\r\n\r\n');
      server.write(head);
      client.pipe(server).pipe(client);
    });
    server.on('error', () => client.destroy());
    client.on('close', () => server.destroy());
  });
  return {
    url: proxy.url,
    tunnelsMade: () => made,
    close() {
      for (const tunnel of tunnels) tunnel.destroy();
      return proxy.close();
    },
  };
}
