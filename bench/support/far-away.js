// A TCP proxy before a port on loopback. The arguments are that port, and a round trip's ms.
import { connect, createServer } from 'node:net';
import { listen } from '../../test/support/http.js';

const [port, roundTripMs] = process.argv.slice(2).map(Number);

function carry(from, to) {
  from.on('data', (bytes) => setTimeout(() => to.write(bytes), roundTripMs / 2));
  from.on('error', () => {}).on('close', () => setTimeout(() => to.destroy(), roundTripMs));
}

const proxy = createServer({ noDelay: true }, (client) => {
  const server = connect({ host: '127.0.0.1', port, noDelay: true });
  carry(client, server);
  carry(server, client);
});
const { url } = await listen(undefined, proxy);
console.log(`listening at ${url}\n`);
