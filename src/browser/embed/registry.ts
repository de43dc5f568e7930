import { SilentTokenError, type Client } from '../client/index.js';
import { standIn, type Namespace } from '../page/index.js';

/** One load of `embed.js`. */
export interface Embed {
  authority: string;
  clientId: string;
  /** Its options, as text. Loads with the same share one client. */
  signature: string;
  client: Client;
  script?: Element | null;
}

/** Tells one vendor's client from another's. */
interface Which {
  clientId?: string;
  authority?: string;
  near?: Node | null;
}

/** Under a shared symbol, because two vendors' embeds may be of different releases. */
const EMBEDS: unique symbol = Symbol.for('silent-token.embeds');

type Shared = Namespace & {
  [EMBEDS]?: Embed[];
  findClient?: (which?: Which) => Client | undefined;
};

const EMBED_TAGS = 'script[src*="/embed.js?"][src*="client_id="]';

const AMBIGUOUS = standIn(
  new SilentTokenError(
    'invalid_config',
    'This page has several silent-token clients. Name yours: SilentToken.findClient({ clientId, authority }), or the attributes client-id and authority on the button.',
  ),
);

/** The tag that a node follows within one container, unless it could as well belong to a neighbour. */
function tagBefore(node: Node, tags: Element[]): Element | undefined {
  const isTag = (other: Element | null): boolean => tags.includes(other as Element);
  const index =
    tags.filter((one) => one.compareDocumentPosition(node) & Node.DOCUMENT_POSITION_FOLLOWING)
      .length - 1;
  const tag = tags[index];
  if (!tag?.parentNode?.contains(node) || isTag(tag.previousElementSibling)) return;
  // If the first tag comes after a button, this page puts buttons before their tags.
  const before = tags[0]?.previousElementSibling?.localName === 'silent-token-button';
  return before && isTag((node as Element).nextElementSibling) ? undefined : tag;
}

/** The script that is running, or whose `load` is being handled. */
function runningScript(): Node | null {
  const { target } = globalThis.event ?? {};
  return document.currentScript ?? (target instanceof HTMLScriptElement ? target : null);
}

function install(shared: Shared, embeds: Embed[]): void {
  // A script tag that came first keeps `SilentToken.client`, as it always has.
  const first = shared.client && !('failed' in shared.client) ? shared.client : undefined;

  /** `undefined` while the embed that is meant has not loaded. */
  function findClient({ clientId, authority, near }: Which = {}): Client | undefined {
    const fitting = embeds.filter(
      (embed) =>
        (clientId || embed.clientId) === embed.clientId &&
        (authority?.replace(/\/$/, '') || embed.authority) === embed.authority,
    );
    const clients = new Set(fitting.map(({ client }) => client));
    if (authority && clients.size < 2) return fitting[0]?.client;

    const isLoaded = (tag: Element): boolean => embeds.some(({ script }) => script === tag);
    const tags = [...document.scripts].filter((tag) => tag.matches(EMBED_TAGS) || isLoaded(tag));
    const tag = near && (tags.find((one) => one === near) ?? tagBefore(near, tags));
    const own = tag && fitting.find(({ script }) => script === tag);
    if (own || (tag && !clientId)) return own?.client;

    // An embed that has not loaded may have this client id too.
    const awaited = tags.some(
      (one) =>
        !isLoaded(one) &&
        (!clientId || new URL(one.src).searchParams.get('client_id') === clientId),
    );
    if (clientId && (awaited || !clients.size)) return;
    return clients.size === 1 && !awaited && (clientId || !first) ? fitting[0]?.client : AMBIGUOUS;
  }

  function current(): Client {
    const near = runningScript();
    const scripts: Node[] = [...document.scripts];
    // Only the very next script is taken to be the vendor's own.
    const previous = near && scripts[scripts.indexOf(near) - 1];
    const isNext = near && embeds.some(({ script }) => script === previous || script === near);
    return (isNext ? findClient({ near }) : (first ?? findClient())) ?? AMBIGUOUS;
  }

  /** A script tag that comes later sets its client, and becomes one more of the page's. */
  function add(client: Client): void {
    const script = document.currentScript;
    const { authority = '', clientId = '' } = script?.dataset ?? {};
    embeds.push({
      authority: authority.replace(/\/$/, ''),
      clientId,
      signature: '',
      client,
      script,
    });
  }

  const getToken: Client['getToken'] = (options) => current().getToken(options);
  shared.findClient = findClient;
  Object.defineProperties(shared, {
    client: { enumerable: true, configurable: true, get: current, set: add },
    getToken: { enumerable: true, configurable: true, get: () => getToken, set() {} },
  });
}

/** Adds an embed to the page's, so that code finds its own client and never another vendor's. */
export function register(
  shared: Shared,
  embed: Omit<Embed, 'client'>,
  create: () => Client,
): Client {
  if (!shared[EMBEDS]) install(shared, (shared[EMBEDS] = []));
  const embeds = shared[EMBEDS];
  const client = embeds.find(({ signature }) => signature === embed.signature)?.client ?? create();
  embeds.push({ ...embed, client });
  return client;
}
