// A provider whose refresh tokens work once: a second use ends the grant. `/tally` tells how many
// refreshes it has seen, and for each token that came twice, when it first came. A POST of JSON to
// `/behave` sets how long its token endpoint takes, and whether that is down.
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { toNodeMiddleware } from '../../dist/server/index.js';
import { createHostedProvider } from '../../test/support/hosted-provider.js';
import { listen } from '../../test/support/http.js';

const firstUses = new Map();
const reused = new Map();
let behaviour = {};

const { url, server } = await listen(async (request, response) => {
  if (request.url === '/behave') {
    behaviour = await json(request);
    return response.end();
  }
  if (request.url !== '/tally') return mount(request, response);
  response.end(JSON.stringify({ refreshes: firstUses.size, reused: [...reused.values()] }));
});
const provider = createHostedProvider(url, process.argv[2]);
const mount = toNodeMiddleware(provider.handle);

async function answer(usual) {
  const { takesMs, isDown } = behaviour;
  if (takesMs) await pause(takesMs);
  return isDown ? new Response('Down', { status: 503 }) : usual();
}

provider.on.code = (_, usual) => answer(usual);
provider.on.refresh = (form, usual) => {
  const token = form.get('refresh_token');
  if (firstUses.has(token)) reused.set(token, firstUses.get(token));
  else firstUses.set(token, Date.now());
  return answer(usual);
};
server.keepAliveTimeout = 0;
console.log(`listening at ${url}\n`);
