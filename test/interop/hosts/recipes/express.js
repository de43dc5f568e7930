import express from 'express';
import { createBroker } from 'silent-token/broker';
import { toNodeMiddleware } from 'silent-token/server';
import { options } from './options.js';

const broker = createBroker(options);
await broker.ready();

const app = express();
app.use('/auth', toNodeMiddleware(broker.fetch));
const server = app.listen(3000, '127.0.0.1');

process.once('SIGTERM', () => server.close(broker.close));
