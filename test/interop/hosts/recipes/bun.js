import { createBroker } from 'silent-token/broker';
import { options } from './options.js';

const broker = createBroker(options);
await broker.ready();

// Bun's own limit of 10 seconds could cut off a sign-in at a slow provider.
const server = Bun.serve({
  hostname: '127.0.0.1',
  port: 3000,
  idleTimeout: 60,
  fetch: broker.fetch,
});

process.once('SIGTERM', () => server.stop().then(broker.close));
