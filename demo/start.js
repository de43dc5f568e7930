import { startDemo } from './servers.js';

const USUAL_PORT = 8410;
const PORT_PROBLEMS = {
  EADDRINUSE: 'is in use by another program',
  EACCES: 'is not allowed for this user',
};

const port = Number(process.env.PORT || USUAL_PORT);
if (!Number.isInteger(port) || port < 0 || port > 65535) {
  console.error(`PORT must be a number from 0 to 65535, and not "${process.env.PORT}".`);
  process.exit(1);
}

const demo = await startDemo(port).catch((error) => {
  const problem = PORT_PROBLEMS[error.code];
  if (!problem) throw error;
  console.warn(`\n  Port ${port} ${problem}, so the demo takes a free one. Set PORT to choose.`);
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
