import { once } from 'node:events';
import express from 'express';
import { toNodeMiddleware } from 'silent-token/server';
import { api } from './api.js';
import { broker } from './broker.js';
import { customerSite } from './sample-customer.js';
import { loginPages } from './sample-login.js';
import { APP, CUSTOMER, CUSTOMER_PORT, PORT } from './settings.js';

const app = express();
app.use('/auth', toNodeMiddleware(broker.fetch));
app.use('/api', api);
app.use(express.static('public'));
app.use(loginPages(broker));

async function listen(site, port, variable) {
  await once(site.listen(port, '127.0.0.1'), 'listening').catch(({ code }) => {
    const problem = code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${code})`;
    throw new Error(`Port ${port} ${problem}. Set ${variable} to another port, such as in .env.`);
  });
}

try {
  await listen(app, PORT, 'PORT');
  await listen(customerSite, CUSTOMER_PORT, 'CUSTOMER_PORT');
  await broker.ready();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}

for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => broker.close().finally(() => process.exit()));

console.log(`Your app is at ${APP}, with a sample login that lets anybody in.`);
console.log(`Open ${CUSTOMER} to see your widget on a customer's site.`);
