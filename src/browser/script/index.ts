// This is the entry point of silent-token.min.js, which takes its options from its tag's attributes.

import { resumeSignIn } from '../bindings/index.js';
import { SilentTokenError } from '../client/index.js';
import {
  createFailedClient,
  getOrCreateGlobal,
  isFailedClient,
  readAttributes,
} from '../global/index.js';

const silentToken = getOrCreateGlobal();

function addClient(attributes: DOMStringMap | undefined): void {
  try {
    if (!attributes) {
      throw new SilentTokenError(
        'invalid_config',
        'A module cannot read its data- attributes. Leave out type="module", or call createClient().',
      );
    }
    silentToken.client = silentToken.createClient(readAttributes(attributes));
    silentToken.getToken = silentToken.client.getToken;
  } catch (error) {
    const failedClient = createFailedClient(error as SilentTokenError);
    silentToken.getToken = failedClient.getToken;
    // A tag that names no server and no client is there for `createClient`, and leaves the place free.
    const wantsClient = !attributes || attributes.authority != null || attributes.clientId != null;
    if (wantsClient) silentToken.client = failedClient;
  }
}

// A second load leaves the running client alone. But embed.js can keep several clients apart.
const hasRunningClient = !!silentToken.client && !isFailedClient(silentToken.client);
if (!hasRunningClient || silentToken.findClient)
  addClient(globalThis.document?.currentScript?.dataset);
resumeSignIn(silentToken.client);
