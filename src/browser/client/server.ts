import type { Config } from './config.js';
import { createProvider, type Provider } from './exchange/provider.js';
import { createTransport, type Transport } from './transport/transport.js';

/** This is all that a function needs to talk to the server that `authority` names. */
export interface Server {
  config: Config;
  provider: Provider;
  transport: Transport;
}

export function createServer(config: Config): Server {
  return { config, provider: createProvider(config), transport: createTransport(config) };
}
