// This runs the Angular demo's server in a process of its own, because Angular changes the globals.
import express from 'express';

globalThis.demoUrls = JSON.parse(process.argv[2]);

const build = 'demo/angular/dist/angular-ssr';
const { reqHandler } = await import(`../../${build}/server/server.mjs`);
const server = express()
  .use('/angular-ssr', express.static(`${build}/browser`, { index: false }))
  .use(reqHandler)
  .listen(0, '127.0.0.1', () => console.log(`Listening on ${server.address().port}.`));
