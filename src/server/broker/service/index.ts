import { pathOf, readCall } from '../../adapters/index.js';
import { checkShape } from '../../config/index.js';
import { serveRoute, type Product } from '../../service/index.js';
import { createRouter, notFound } from '../../shared/index.js';
import { checkLocation } from '../../store/index.js';
import { assemble, type Assembly } from '../assemble.js';
import { BROKER_SCHEMA, type FileConfig } from '../config/schema.js';
import { adminHandler } from '../flows/operator/admin.js';
import { brokerRoutes } from '../routes.js';
import { createRuntime, type Runtime } from '../runtime.js';

export { BROKER_SCHEMA };
export { Outage } from '../support/outage.js';
export { tryProvider } from './try-provider.js';

/** The broker as a process of its own. The store and its refreshes outlast a reload. */
export function brokerProduct(): Product<FileConfig> {
  let runtime: Runtime | undefined;
  let current: Assembly | undefined;
  let opened = false;
  /** Says at once what is wrong with a config's secret or provider, and not at the first request. */
  const prepare = async (): Promise<void> =>
    current?.context
      .prepare()
      .catch(({ message }: Error) => current?.context.settings.log(message));
  return {
    readConfig: (parsed) => checkShape(BROKER_SCHEMA, parsed),
    fixed: ['store', 'admin'],
    configure(config, { log, observer }) {
      checkLocation(config.store);
      runtime ??= createRuntime(config.store, log, observer);
      const next = assemble(config, { log }, runtime);
      const { settings } = next.context;
      const findRoute = createRouter(brokerRoutes(next.context, runtime));
      const admin = config.admin && adminHandler(next.context);
      current = next;
      if (opened) void prepare();
      return {
        about: { issuer: settings.issuer },
        drainMs: 4 * config.timeoutMs,
        handle(handling) {
          const { request } = handling;
          const handle = findRoute(pathOf(request.url ?? ''))?.handle ?? notFound;
          serveRoute(handling, handle, readCall(request, settings.origin), notFound);
        },
        handleAdmin:
          admin &&
          ((handling) =>
            serveRoute(handling, admin, readCall(handling.request, settings.origin), notFound)),
      };
    },
    async open() {
      // Only this can keep it from starting. A Redis that is down shows in the readiness route.
      await runtime?.store.open();
      opened = true;
      await prepare();
    },
    ready: async () => current?.ready(),
    close: async () => runtime?.close(),
  };
}
