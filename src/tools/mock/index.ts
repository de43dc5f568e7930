import type { RequestHandler } from 'msw';
import { STAND_IN_ORIGIN, type PageGlobals } from '../../protocol/index.js';
import { createHandlers } from './handlers.js';
import { createProvider, type MockProviderOptions, type ProviderCore } from './provider/index.js';

export type { MockFault, MockProviderOptions, MockRequest } from './provider/index.js';

/** A small OpenID Connect provider behind the real middleware, which a test can steer. */
export interface MockProvider extends ProviderCore {
  /** For msw's `setupServer` or `setupWorker`. */
  readonly handlers: RequestHandler[];
}

/** Makes a mock provider. Nobody is signed in until `signIn()`. */
export function createMockProvider(options: MockProviderOptions = {}): MockProvider {
  const provider = createProvider(options);
  if (!('location' in globalThis))
    (globalThis as PageGlobals)[STAND_IN_ORIGIN] = 'http://localhost';
  return Object.assign(provider, { handlers: createHandlers(provider) });
}
