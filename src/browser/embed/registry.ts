import { SilentTokenError, type Client } from '../client/index.js';
import { standIn, type Namespace } from '../page/index.js';
import { loads, sourceOf } from './tags.js';

/** One load of `embed.js`. */
export interface Embed {
  authority: string;
  clientId: string;
  /** Its options, as text. Loads with the same share one client. */
  signature: string;
  client: Client;
  script?: HTMLScriptElement | null;
  /** Where its server serves it. The second release leaves this out. */
  scriptUrl?: string;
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

const AMBIGUOUS = standIn(
  new SilentTokenError(
    'invalid_config',
    'This page has several silent-token clients, or one that has not loaded. Name yours: SilentToken.findClient({ clientId, authority }), or the attributes client-id and authority on the button.',
  ),
);

/** The clients that a tag may stand for: the one that it made, or else those made from its URL. */
function clientsOf(tag: HTMLScriptElement, embeds: Embed[]): Client[] {
  const made = embeds.filter(({ script }) => script === tag);
  const fitting = made.length ? made : embeds.filter((embed) => loads(tag, embed));
  return [...new Set(fitting.map(({ client }) => client))];
}

/** The page's tags that have made a client or may yet, less each copy that is next to the one that ran. */
function embedTags(embeds: Embed[]): HTMLScriptElement[] {
  const ran = (tag: Element | null): Embed | undefined =>
    embeds.find(({ script }) => tag && script === tag);
  const isCopy = (tag: HTMLScriptElement): boolean =>
    [ran(tag.previousElementSibling), ran(tag.nextElementSibling)].some(
      (embed) => embed && loads(tag, embed),
    );
  return [...document.scripts].filter(
    (tag) => ran(tag) ?? (sourceOf(tag).clientId && !isCopy(tag)),
  );
}

/** The tag that a node follows within one container, unless it could as well belong to a neighbour. */
function tagBefore(node: Node, tags: HTMLScriptElement[]): HTMLScriptElement | undefined {
  const isTag = (other: Element | null): boolean => tags.includes(other as HTMLScriptElement);
  const index =
    tags.filter((one) => one.compareDocumentPosition(node) & node.DOCUMENT_POSITION_FOLLOWING)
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

    const tags = embedTags(embeds);
    // An embed that has not loaded may have this client id too.
    const awaited = tags.some(
      (tag) => !clientsOf(tag, embeds).length && (!clientId || sourceOf(tag).clientId === clientId),
    );
    if (clients.size === 1 && !awaited && (clientId || !first)) return fitting[0]?.client;

    const tag = near && (tags.find((one) => one === near) ?? tagBefore(near, tags));
    const own = tag ? clientsOf(tag, embeds).filter((client) => clients.has(client)) : [];
    if (own.length === 1) return own[0];
    const isYetToLoad = clientId ? awaited || !clients.size : tag && !own.length;
    return isYetToLoad ? undefined : AMBIGUOUS;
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
    const script = document.currentScript as HTMLScriptElement | null;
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

/** Whether a tag is known to have run. */
export function hasRun(shared: Shared, tag: HTMLScriptElement): boolean {
  return !!shared[EMBEDS]?.some(({ script }) => script === tag);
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
