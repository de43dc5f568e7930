import { createBroker } from 'silent-token/broker';
import { options } from './options.js';

const broker = createBroker(options);
await broker.ready();

const server = Deno.serve(
  { hostname: '127.0.0.1', port: 3000, automaticCompression: true },
  broker.fetch,
);

Deno.addSignalListener('SIGTERM', () => server.shutdown().then(broker.close));
