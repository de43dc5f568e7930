// Several vendors' widgets may share a page. Code must get its own vendor's client or none, and
// never another vendor's, whose token it would then send to its own API.

import { withoutFinalSlash } from '../../protocol/index.js';
import { SilentTokenError, type Client } from '../client/index.js';
import { createFailedClient, type WhichClient } from '../global/index.js';
import type { Embed } from './embed.js';
import { isTagOf, sourceOf } from './tags.js';

const AMBIGUOUS_CLIENT = createFailedClient(
  new SilentTokenError(
    'invalid_config',
    'This page has several silent-token clients, or one that has not loaded. Name yours: SilentToken.findClient({ clientId, authority }), or the attributes client-id and authority on the button.',
  ),
);

export interface PageClients {
  embeds: Embed[];
  /** This is the client of a silent-token.min.js that loaded before any embed.js. */
  scriptClient?: Client;
}

/** Gives `undefined` while the embed that is meant has not loaded. */
export function findClient(
  { embeds, scriptClient }: PageClients,
  { clientId, authority, near }: WhichClient = {},
): Client | undefined {
  const matching = distinctClients(embeds.filter((embed) => matches(embed, clientId, authority)));
  if (authority && matching.length < 2) return matching[0];
  const tags = listEmbedTags(embeds);
  const isAwaitingMatch = tags.some((tag) => mayYetLoad(clientId, tag, embeds));

  // The name decides, if no other client could be meant.
  const mayMeanScriptClient = !clientId && !!scriptClient;
  if (matching.length === 1 && !isAwaitingMatch && !mayMeanScriptClient) return matching[0];

  // Otherwise the place in the page decides.
  const tag = near ? findTagFor(near, tags) : undefined;
  const ofTag = tag ? clientsOfTag(tag, embeds).filter((one) => matching.includes(one)) : [];
  if (ofTag.length === 1) return ofTag[0];

  // Neither has decided. Waiting helps only if the embed that is meant can still load.
  if (clientId && (isAwaitingMatch || !matching.length)) return undefined;
  if (!clientId && tag && !ofTag.length) return undefined;
  return AMBIGUOUS_CLIENT;
}

/** A tag that has not loaded may bring the same client id, from another authority. */
function mayYetLoad(
  clientId: string | undefined,
  tag: HTMLScriptElement,
  embeds: Embed[],
): boolean {
  const hasLoaded = clientsOfTag(tag, embeds).length > 0;
  return !hasLoaded && (!clientId || sourceOf(tag).clientId === clientId);
}

/** Finds the client that `SilentToken.client` means to the code that is running now. */
export function findClientOfRunningCode(page: PageClients): Client {
  const near = runningScript();
  const scripts: Node[] = [...document.scripts];
  const previous = near && scripts[scripts.indexOf(near) - 1];
  // Only the script right after an embed's tag is taken to be that vendor's own.
  const belongsToEmbed =
    near && page.embeds.some(({ script }) => script === previous || script === near);
  const client = belongsToEmbed
    ? findClient(page, { near })
    : (page.scriptClient ?? findClient(page));
  return client ?? AMBIGUOUS_CLIENT;
}

/** A handler of a script's `load` event counts as that script. */
function runningScript(): Node | null {
  const target = globalThis.event?.target;
  return document.currentScript ?? (target instanceof HTMLScriptElement ? target : null);
}

function matches(embed: Embed, clientId?: string, authority?: string): boolean {
  return (
    (!clientId || clientId === embed.clientId) &&
    (!authority || withoutFinalSlash(authority) === embed.authority)
  );
}

function distinctClients(embeds: Embed[]): Client[] {
  return [...new Set(embeds.map(({ client }) => client))];
}

/** A tag stands for the client that it made. A tag that never ran stands for those made from its URL. */
function clientsOfTag(tag: HTMLScriptElement, embeds: Embed[]): Client[] {
  const madeByTag = embeds.filter(({ script }) => script === tag);
  if (madeByTag.length) return distinctClients(madeByTag);
  return distinctClients(embeds.filter((embed) => isTagOf(tag, embed)));
}

/** Lists the page's tags that have made a client, or may yet make one. */
function listEmbedTags(embeds: Embed[]): HTMLScriptElement[] {
  const embedRunBy = (tag: Element | null): Embed | undefined =>
    tag ? embeds.find(({ script }) => script === tag) : undefined;
  // A consent tool leaves the inert tag next to the copy that it ran, and the two count as one.
  const isBesideItsCopy = (tag: HTMLScriptElement): boolean =>
    [tag.previousElementSibling, tag.nextElementSibling].some((sibling) => {
      const embed = embedRunBy(sibling);
      return embed && isTagOf(tag, embed);
    });
  return [...document.scripts].filter(
    (tag) => embedRunBy(tag) ?? (sourceOf(tag).clientId && !isBesideItsCopy(tag)),
  );
}

/** A node belongs to the last tag before it in its container, unless the markup leaves a doubt. */
function findTagFor(node: Node, tags: HTMLScriptElement[]): HTMLScriptElement | undefined {
  const isEmbedTag = (other: Node | null): boolean => tags.includes(other as HTMLScriptElement);
  if (isEmbedTag(node)) return node as HTMLScriptElement;

  const precedesNode = (tag: Node): boolean =>
    !!(tag.compareDocumentPosition(node) & node.DOCUMENT_POSITION_FOLLOWING);
  const tag = tags.filter(precedesNode).at(-1);
  if (!tag?.parentNode?.contains(node)) return undefined;
  // After two tags in a row, the node could belong to either.
  if (isEmbedTag(tag.previousElementSibling)) return undefined;
  // On a page that puts buttons before their tags, the node could belong to the next tag.
  const buttonsComeFirst = tags[0]?.previousElementSibling?.localName === 'silent-token-button';
  if (buttonsComeFirst && isEmbedTag((node as Element).nextElementSibling)) return undefined;
  return tag;
}
