import {
  createClient,
  SilentTokenError,
  type Client,
  type ClientOptions,
} from '../client/index.js';

interface Namespace {
  createClient: typeof createClient;
  SilentTokenError: typeof SilentTokenError;
  getToken: Client['getToken'];
  client?: Client;
}

function readOptions({ apiUrls, params, ...rest }: DOMStringMap): ClientOptions {
  return {
    ...(rest as unknown as ClientOptions),
    apiUrls: apiUrls?.match(/[^\s,]+/g) ?? [],
    params: Object.fromEntries(new URLSearchParams(params)),
  };
}

const page = globalThis as { SilentToken?: Partial<Namespace> };

// Checked by type, because an element with the id "SilentToken" also shows up under this name.
const namespace =
  typeof page.SilentToken?.createClient === 'function'
    ? (page.SilentToken as Namespace)
    : (page.SilentToken = { createClient, SilentTokenError } as Namespace);

// A second load leaves the running client alone.
if (!namespace.client) {
  try {
    const options = readOptions(globalThis.document?.currentScript?.dataset ?? {});
    namespace.client = namespace.createClient(options);
    namespace.getToken = namespace.client.getToken;
  } catch (error) {
    // Missing or bad attributes fail the call, not the host page's load.
    namespace.getToken = () => Promise.reject(error as Error);
  }
}
