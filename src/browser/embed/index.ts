// This is the entry point of embed.js, which a server serves with one client's options filled in.

import {
  createClient,
  SilentTokenError,
  type Client,
  type ClientOptions,
} from '../client/index.js';
import '../element/index.js';
import { createFailedClient, getOrCreateGlobal, resumeSignIn } from '../global/index.js';
import { combineOptions } from './options.js';
import { findOwnTags } from './own-tags.js';
import { embedsOn, registerEmbed } from './registry.js';

/** The server fills this in. If it has no such client, `refusal` says why. */
declare const EMBEDDED: ClientOptions & { scriptUrl?: string; refusal?: string; language?: object };

const { authority, clientId } = EMBEDDED;
const { refusal, language, scriptUrl = `${authority}/embed.js`, ...serverOptions } = EMBEDDED;
const silentToken = getOrCreateGlobal();
const { script, tagsWithOptions } = findOwnTags({ scriptUrl, clientId }, embedsOn(silentToken));
const options = combineOptions(serverOptions, tagsWithOptions);

function createOwnClient(): Client {
  try {
    if (refusal) throw new SilentTokenError('invalid_config', refusal);
    // The client and its buttons read the language from one object, which a later load may change.
    const withLanguage = { language: {} };
    return Object.assign(createClient({ ...options, ...withLanguage }), withLanguage);
  } catch (error) {
    // The page may have no code of its own that would meet this error.
    console.error(`silent-token: ${(error as Error).message}`);
    return createFailedClient(error as SilentTokenError);
  }
}

/** Buttons that came before this script are still waiting for their client. */
function refreshButtons(): void {
  const buttonClass = customElements.get('silent-token-button') as { refresh?: () => void };
  buttonClass?.refresh?.();
}

// The keys are left out, because a rotation between two loads does not make them two clients.
const signature = JSON.stringify({ ...options, jwks: undefined });
const embed = { authority, clientId, signature, script, scriptUrl };
const client: Client & { language?: object } = registerEmbed(silentToken, embed, createOwnClient);
// Loads that differ only in their language share a client, which speaks that of the latest.
if (client.language) Object.assign(client.language, language);
resumeSignIn(client);
refreshButtons();
