// The element that ran a script is not always the tag in the markup. jQuery and consent tools run a
// copy, React and innerHTML leave a tag that never runs, and a module does not know its element. So
// a tag is recognised by what it loads.

import { parseUrl } from '../../protocol/index.js';

/** A source is the URL of an embed.js without its query, and the client id from that query. */
export interface Source {
  scriptUrl?: string;
  clientId?: string;
}

/** The source is empty for a tag that loads anything other than an embed.js. */
export function sourceOf(tag?: HTMLScriptElement | null): Source {
  // A consent tool keeps the URL in `data-src` until the user agrees.
  const url = parseUrl(tag?.src || (tag?.dataset.src ?? ''), document.baseURI);
  const clientId = url?.searchParams.get('client_id')?.trim();
  if (!clientId || !url?.pathname.endsWith('/embed.js')) return {};
  return { scriptUrl: url.origin + url.pathname, clientId };
}

/** Tells whether a tag ran this embed, or loads the same script for the same client. */
export function isTagOf(
  tag: HTMLScriptElement,
  embed: Source & { script?: HTMLScriptElement | null },
): boolean {
  if (tag === embed.script) return true;
  const { scriptUrl, clientId } = sourceOf(tag);
  if (!scriptUrl || clientId !== embed.clientId) return false;
  // The page may have loaded the script through a proxy, under another URL than the server's own.
  return scriptUrl === embed.scriptUrl || scriptUrl === sourceOf(embed.script).scriptUrl;
}
