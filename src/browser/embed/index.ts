import {
  createClient,
  SilentTokenError,
  type Client,
  type ClientOptions,
} from '../client/index.js';
import '../element/index.js';
import { finishSignIn, namespace, readOptions, standIn } from '../page/index.js';
import { hasRun, register } from './registry.js';
import { loads } from './tags.js';

/** Filled in by the server that serves this script. `refusal` says why it has no client to offer. */
declare const EMBEDDED: ClientOptions & { scriptUrl?: string; refusal?: string; language?: object };

/** The tag may choose what to ask for, but not whom to ask or to trust. Its other attributes are not ours. */
const CHOICES = [
  'scope',
  'responseType',
  'tokenFormat',
  'timeoutMs',
  'clockToleranceSeconds',
  'apiUrls',
  'params',
];

function choicesOf(tag?: HTMLScriptElement | null): [string, string][] {
  return CHOICES.flatMap((name) => {
    const value = tag?.dataset[name];
    return value === undefined ? [] : [[name, value]];
  });
}

const shared = namespace();
const { authority, clientId } = EMBEDDED;
const {
  scope,
  responseType,
  apiUrls = [],
  refusal,
  language,
  scriptUrl = `${authority}/embed.js`,
  ...fixed
} = EMBEDDED;
const running = document.currentScript as HTMLScriptElement | null;
const inMarkup = [...document.scripts].filter(
  (tag) => !hasRun(shared, tag) && loads(tag, { scriptUrl, clientId, script: running }),
);
const script = running ?? inMarkup.find(({ type }) => type === 'module');
// A copy that jQuery runs has none of the attributes of the tag in the markup. It is never deferred.
const choices =
  [script, ...(script?.defer ? [] : inMarkup)].map(choicesOf).find(({ length }) => length) ?? [];
const chosen = readOptions(Object.fromEntries(choices));
const options = {
  scope,
  responseType,
  ...chosen,
  apiUrls: apiUrls.concat(chosen.apiUrls ?? []),
  ...fixed,
};

function create(): Client {
  try {
    if (refusal) throw new SilentTokenError('invalid_config', refusal);
    const own = { language: {} };
    return Object.assign(createClient({ ...options, ...own }), own);
  } catch (error) {
    // The page may have no code of its own that would meet this.
    console.error(`silent-token: ${(error as Error).message}`);
    return standIn(error as SilentTokenError);
  }
}

const signature = JSON.stringify({ ...options, jwks: undefined });
const client: Client & { language?: object } = register(
  shared,
  { authority, clientId, signature, script, scriptUrl },
  create,
);
// Loads that differ only in their language share a client, which speaks that of the latest.
Object.assign(client.language ?? {}, language);
finishSignIn(client);
(customElements.get('silent-token-button') as { refresh?: () => void } | undefined)?.refresh?.();
