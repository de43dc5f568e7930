import { toCall, toResponse } from '../adapters/index.js';
import { checkShape } from '../config/index.js';
import { createRouter, NO_OBSERVER, notFound } from '../shared/index.js';
import { assemble } from './assemble.js';
import type { BrokerLoginOptions, BrokerOptions } from './config/options.js';
import { OPTIONS_SCHEMA } from './config/schema.js';
import { createEvents } from './events.js';
import { asMethods, createOperations } from './flows/operator/operations.js';
import type { BrokerOperations } from './flows/operator/types.js';
import { brokerRoutes } from './routes.js';
import { createRuntime } from './runtime.js';

export type { BrokerLogin, BrokerLoginUser } from './config/login.js';
export type {
  BrokerApi,
  BrokerClient,
  BrokerEvent,
  BrokerLoginOptions,
  BrokerOptions,
  BrokerProvider,
} from './config/options.js';
export type { BrokerUser } from './flows/operator/types.js';
export type { BrokerBrand } from './config/look.js';
export type * from './config/store-types.js';

/** An issuer for pages that is an ordinary client of the provider. Every method works detached. */
export interface Broker extends BrokerOperations {
  /** Answers a request to any URL under `publicUrl`. */
  readonly fetch: (request: Request) => Promise<Response>;
  /** Resolves if the store works, and opens with this secret. Await it at start-up, and in a readiness check. */
  readonly ready: () => Promise<void>;
  /**
   * Resolves once work that has outlasted its reply, such as a slow refresh, is done, or after 30
   * seconds. On a serverless host, call it after each `fetch`, and await it or give it to `waitUntil`.
   */
  readonly idle: () => Promise<void>;
  /** Lets refreshes under way finish, and closes the store. */
  readonly close: () => Promise<void>;
}

/**
 * Makes a broker that knows users by an OpenID provider, or by your own login. It opens its store on first use.
 * @throws TypeError that names a bad option.
 */
export function createBroker(options: BrokerLoginOptions | BrokerOptions): Broker;
/**
 * Makes a broker. It opens its store and asks the provider on first use.
 * @throws TypeError that names a bad option.
 */
export function createBroker(options: BrokerOptions): Broker;
export function createBroker(options: Partial<BrokerOptions & BrokerLoginOptions>): Broker {
  const { secret, clientSecret, log: givenLog, onEvent, addClaims, ...rest } = options ?? {};
  const { log, recording } = createEvents({ log: givenLog, onEvent });
  const { find, ...lookup } = rest.clientLookup ?? {};
  const config = checkShape(
    OPTIONS_SCHEMA,
    find === undefined ? rest : { ...rest, clientLookup: lookup },
  );
  const runtime = createRuntime(config.store, log, NO_OBSERVER);
  const { context, ready } = assemble(
    config,
    { secret, clientSecret, log, addClaims, find },
    runtime,
  );
  const findRoute = createRouter(brokerRoutes(context, runtime));
  return {
    ...asMethods(createOperations(context)),
    async fetch(request) {
      const call = toCall(request);
      const handle = findRoute(call.path)?.handle ?? notFound;
      return toResponse(await recording(call, () => handle(call, notFound)));
    },
    ready,
    idle: runtime.idle,
    close: runtime.close,
  };
}
