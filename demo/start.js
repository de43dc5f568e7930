import { startDemo } from './servers.js';

const USUAL_PORT = 8410;

const demo = await startDemo(Number(process.env.PORT ?? USUAL_PORT)).catch((error) => {
  if (error.code !== 'EADDRINUSE') throw error;
  return startDemo(0);
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, demo.close);

console.log(`
  The demo is at ${demo.host}

  The same page on another site:  ${demo.crossSite}
  Two lines, through the broker:  ${demo.crossSite}/broker
  Customers who sign up:          ${demo.host}/customers
  A shop in React and in Angular: ${demo.crossSite}/react/ and /angular/ (after npm run build:apps)
  Press Ctrl+C to stop.
`);
