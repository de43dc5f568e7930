import {
  createClient,
  type Client,
  type ClientOptions,
  type SilentTokenError,
} from '../client/index.js';
import '../element/index.js';
import { finishSignIn, namespace, readOptions, standIn } from '../page/index.js';
import { register } from './registry.js';

/** Filled in by the server that serves this script. */
declare const EMBEDDED: ClientOptions;

const script = document.currentScript;
// The tag may choose what to ask for, but not whom to ask or to trust.
const { scope, responseType, ...fixed } = EMBEDDED;
const options = { scope, responseType, ...readOptions(script?.dataset ?? {}), ...fixed };
const { authority, clientId } = options;

function create(): Client {
  try {
    return createClient(options);
  } catch (error) {
    return standIn(error as SilentTokenError);
  }
}

const signature = JSON.stringify({ ...options, jwks: undefined });
finishSignIn(register(namespace(), { authority, clientId, signature, script }, create));
(customElements.get('silent-token-button') as { refresh?: () => void } | undefined)?.refresh?.();
