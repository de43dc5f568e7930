import { after } from 'next/server';
import { createBroker } from 'silent-token/broker';
import { options } from '../../../options.js';

async function handle(request) {
  // Made on first use, since the build has no secrets, and kept when `next dev` reloads this file.
  const broker = (globalThis.silentTokenBroker ??= createBroker(options));
  const response = await broker.fetch(request);
  after(broker.idle());
  return response;
}

export { handle as GET, handle as POST, handle as OPTIONS };
