import {
  computed,
  DestroyRef,
  inject,
  InjectionToken,
  makeEnvironmentProviders,
  NgZone,
  PLATFORM_ID,
  provideEnvironmentInitializer,
  signal,
  untracked,
  type EnvironmentProviders,
  type Signal,
} from '@angular/core';
import {
  internalsOf,
  loadStateIfIdle,
  rememberSignOuts,
  type Internals,
} from '../bindings/index.js';
import {
  createClient,
  SilentTokenError,
  type Client,
  type ClientOptions,
  type State,
} from '../client/index.js';

/** The state as signals, and the client's methods. */
export interface SilentToken extends Client {
  readonly state: Signal<State>;
  readonly status: Signal<State['status']>;
  readonly claims: Signal<State['claims']>;
  readonly error: Signal<State['error']>;
  readonly cookiesBlocked: Signal<boolean>;
}

const SILENT_TOKEN = new InjectionToken<SilentToken>('SilentToken');

/** Gives the application one client, which lives and renews until its injector is destroyed. */
export function provideSilentToken(options: ClientOptions): EnvironmentProviders {
  return makeEnvironmentProviders([
    { provide: SILENT_TOKEN, useFactory: () => createSilentToken(options) },
    // The client is made at start-up, to take a sign-in's ticket out of the URL before the router copies it.
    provideEnvironmentInitializer(() => void inject(SILENT_TOKEN)),
  ]);
}

/** The state as signals, and the client's methods. In a browser it finds out who is signed in. */
export function injectSilentToken(): SilentToken {
  const silentToken = injectProvided();
  if (!isServer()) loadStateIfIdle(silentToken);
  return silentToken;
}

export function injectProvided(): SilentToken {
  const silentToken = inject(SILENT_TOKEN, { optional: true });
  if (silentToken) return silentToken;
  throw new SilentTokenError(
    'invalid_config',
    "Add provideSilentToken(options) to the application's providers.",
  );
}

/** Gives the function that says how to send a request to an API. */
export function injectAuthorize(): Internals['authorize'] {
  const zone = inject(NgZone, { optional: true });
  // The client is the one that `provideSilentToken` has made, so it has its internals.
  const { authorize } = outsideZone(internalsOf(injectProvided()) as Internals, zone);
  return async (url, method) => outsideZone(await authorize(url, method), zone);
}

export function isServer(): boolean {
  return inject(PLATFORM_ID, { optional: true }) === 'server';
}

function createSilentToken(options: ClientOptions): SilentToken {
  const client = outsideZone(createClient(options), inject(NgZone, { optional: true }));
  const state = signal(client.getState());
  if (!isServer()) {
    rememberSignOuts(client);
    client.subscribe((next) => {
      untracked(() => state.set(next));
      // The client is idle again after `clear()`.
      loadStateIfIdle(client);
    });
  }
  inject(DestroyRef).onDestroy(client.dispose);
  return {
    ...client,
    state: state.asReadonly(),
    status: computed(() => state().status),
    claims: computed(() => state().claims),
    error: computed(() => state().error),
    cookiesBlocked: computed(() => state().cookiesBlocked ?? false),
  };
}

/** Inside the zone, the renewal timer would keep the application from ever becoming stable. */
function outsideZone<T extends object>(object: T, zone: NgZone | null): T {
  if (!zone) return object;
  const wrapped = { ...object } as Record<string, unknown>;
  for (const [name, member] of Object.entries(wrapped)) {
    if (typeof member !== 'function') continue;
    const method = member as (...args: unknown[]) => unknown;
    wrapped[name] = (...args: unknown[]) => zone.runOutsideAngular(() => method(...args));
  }
  return wrapped as T;
}
