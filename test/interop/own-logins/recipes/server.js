// Runs a recipe's app with its pages, and lets the test call the functions of accounts.js.
import express from 'express';
import * as accounts from './accounts.js';
import { app } from './app.js';

await accounts.prepare();

express()
  .post('/test/:name', express.json(), async ({ params, body }, response) =>
    response.json((await accounts[params.name](...body)) ?? null),
  )
  .get('/', (_, response) => response.send('<main>The app</main>'))
  .get('/login', (_, response) => response.send(accounts.LOGIN_PAGE))
  .get('/logout', (_, response) => response.send(accounts.LOGOUT_PAGE))
  .use(app)
  .listen(process.env.PORT, '127.0.0.1', (error) => {
    if (error) throw error;
    console.log('The app is running.');
  });
