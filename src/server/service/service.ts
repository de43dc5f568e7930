import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { readConfigFile, type ServiceConfig } from '../config/index.js';
import { createListener } from './listener.js';
import { createLog, logRequest } from './log.js';
import { createMetrics, type Metrics } from './metrics.js';
import type { Product, Running, Tools } from './product.js';

/** A product whose config has been checked. Nothing runs yet. */
export interface Service<Config> extends Pick<Running, 'about'> {
  config: Config;
  /** Listens until SIGTERM or SIGINT, and reads the config again on SIGHUP. */
  run: () => Promise<void>;
}

/** The options know their secrets by other names than the operator does. */
function inOperatorsWords({ message }: Error): string {
  return message
    .replace(/^secret /, 'The variable SILENT_TOKEN_SECRET ')
    .replace(/^clientSecret /, 'The variable SILENT_TOKEN_CLIENT_SECRET ');
}

async function listen(
  server: Server,
  { host, port }: ServiceConfig['listen'],
  field: string,
): Promise<object> {
  await once(server.listen(port, host), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
    const reason = code === 'EADDRINUSE' ? 'it is in use' : code;
    throw new Error(
      `Cannot listen on ${host}:${port}: ${reason}. Change "${field}" in the config.`,
    );
  });
  return { host, port: (server.address() as AddressInfo).port };
}

/** @throws an error that names what is wrong with the config or its secrets. */
export async function prepareService<Config extends ServiceConfig>(
  product: Product<Config>,
  file: string,
  version: string,
): Promise<Service<Config>> {
  const log = createLog();
  // At every log level: with port 0 nothing else tells where the server is.
  const announce = (fields: object, message: string): void =>
    log.child({}, { level: 'info' }).info(fields, message);
  let metrics: Metrics | undefined;
  const tools: Tools = {
    log: (message, subject = {}) => log.warn(subject, message),
    observer: {
      providerCall: (status, startedAt) => metrics?.providerCall(status, startedAt),
      refresh: (outcome) => metrics?.refresh(outcome),
    },
  };

  async function load(before?: Config): Promise<[Config, Running]> {
    try {
      const config = product.readConfig(await readConfigFile(file));
      const fixed: (keyof Config & string)[] = ['listen', 'metrics', ...product.fixed];
      const changed =
        before &&
        fixed.find((field) => JSON.stringify(config[field]) !== JSON.stringify(before[field]));
      if (changed) throw new Error(`A change of ${changed} needs a restart.`);
      const running = product.configure(config, tools);
      log.level = config.logLevel;
      return [config, running];
    } catch (error) {
      throw new Error(inOperatorsWords(error as Error), { cause: error });
    }
  }

  const [config, first] = await load();
  if (config.metrics) metrics = await createMetrics(version);
  let running = first;

  async function reload(): Promise<void> {
    try {
      [, running] = await load(config);
      metrics?.reload('applied');
      announce({}, 'reloaded');
    } catch (error) {
      metrics?.reload('refused');
      log.error({ reason: (error as Error).message }, 'reload failed; the old config stays');
    }
  }

  const isReady = async (): Promise<boolean> =>
    product.ready
      ? product.ready().then(
          () => true,
          ({ message }: Error) => (log.warn(message), false),
        )
      : true;
  const listener = createListener({
    handle: (handling) => running.handle(handling),
    onDone(handling, ms) {
      metrics?.request(handling, ms);
      if (log.isLevelEnabled('info')) logRequest(log, handling, ms);
    },
    isReady,
  });
  // Each of the operator's calls writes its own line to the log.
  const admin = createListener({
    handle: (handling) => running.handleAdmin?.(handling),
    onDone() {},
    isReady,
  });

  async function close(): Promise<void> {
    metrics?.server.close().closeAllConnections();
    if (admin.server.listening) admin.server.close().closeAllConnections();
    await product.close?.();
  }

  let stopping: Promise<void> | undefined;
  async function stop(): Promise<void> {
    log.info('draining');
    const open = [listener, admin].filter(({ server }) => server.listening);
    await Promise.all(open.map(({ drain }) => drain(running.drainMs)));
    await close();
    log.info('stopped');
  }

  async function run(): Promise<void> {
    // On a large machine V8 lets garbage reach four times the live heap before it collects. Under
    // many connections that made memory swing by some 45 MB.
    setFlagsFromString('--heap-growing-percent=30');
    // One at a time, so that the newest file wins.
    let reloads = Promise.resolve();
    process.on('SIGHUP', () => void (reloads = reloads.then(reload)));
    try {
      await product.open?.();
      if (metrics && config.metrics)
        announce(await listen(metrics.server, config.metrics, 'metrics'), 'serving metrics');
      if (config.admin)
        announce(await listen(admin.server, config.admin, 'admin'), 'serving admin');
      const address = await listen(listener.server, config.listen, 'listen');
      for (const signal of ['SIGTERM', 'SIGINT'])
        process.once(signal, () => void (stopping ??= stop()));
      announce({ version, ...running.about, ...address }, 'listening');
    } catch (error) {
      await close();
      throw error;
    }
  }

  return { config, about: first.about, run };
}
