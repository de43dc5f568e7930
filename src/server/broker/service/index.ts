import { pathOf, readCall } from '../../adapters/index.js';
import { checkShape } from '../../config/index.js';
import { createRouter, notFound } from '../../shared/index.js';
import { serveRoute, type Product } from '../../service/index.js';
import { BROKER_SCHEMA, type BrokerConfig } from '../config.js';
import { createContext, type Shared } from '../context.js';
import { brokerRoutes } from '../routes.js';
import { readSettings } from '../settings.js';
import { closeShared, createShared } from '../runtime.js';

export { BROKER_SCHEMA };
export { Outage } from '../outage.js';
export { tryProvider } from './try-provider.js';

/** The broker as a process of its own. The store and its refreshes outlast a reload. */
export function brokerProduct(): Product<BrokerConfig> {
  let shared: Shared | undefined;
  const ready = async (): Promise<void> => shared?.store.check();
  return {
    readConfig: (parsed) => checkShape(BROKER_SCHEMA, parsed),
    fixed: ['store'],
    configure(config, { log, observer }) {
      const settings = readSettings(config, { log });
      shared ??= createShared(config.store, log, observer);
      const findRoute = createRouter(brokerRoutes(createContext(settings, shared)));
      return {
        drainMs: 4 * config.timeoutMs,
        handle(handling) {
          const { request } = handling;
          const handle = findRoute(pathOf(request.url ?? ''))?.handle ?? notFound;
          serveRoute(handling, handle, readCall(request, settings.origin), notFound);
        },
      };
    },
    // Only opens it. A Redis that is down may come back, and shows in the readiness route.
    open: async () => shared?.store.open(),
    ready,
    close: async () => shared && closeShared(shared),
  };
}
