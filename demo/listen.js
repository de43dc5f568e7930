import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';

/** Starts an empty Express app on loopback, so that its routes can be made once its URL is known. */
export async function listen(port = 0) {
  const app = express();
  const server = createServer(app).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    app,
    url: `http://localhost:${server.address().port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}
