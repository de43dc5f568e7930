import { SilentTokenError } from '../client/index.js';
import { finishSignIn, namespace, readOptions, standIn } from '../page/index.js';

const shared = namespace();
const attributes = globalThis.document?.currentScript?.dataset;

// A second load leaves the running client alone. Where there is an embed, that keeps them apart.
if (!shared.client || 'failed' in shared.client || shared.findClient) {
  try {
    if (!attributes) {
      throw new SilentTokenError(
        'invalid_config',
        'A module cannot read its data- attributes. Leave out type="module", or call createClient().',
      );
    }
    shared.client = shared.createClient(readOptions(attributes));
    shared.getToken = shared.client.getToken;
  } catch (error) {
    // Missing or bad attributes fail the call, not the host page's load.
    const failed = standIn(error as SilentTokenError);
    shared.getToken = failed.getToken;
    // A tag with no attributes only brings `createClient`, and leaves the place free.
    if (!attributes || attributes.authority != null || attributes.clientId != null)
      shared.client = failed;
  }
}
finishSignIn(shared.client);
