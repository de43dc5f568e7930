// The element that ran a script is not always the one in the markup: jQuery and consent tools run a
// copy, React and innerHTML leave one that never runs, and a module does not know its element. So a
// tag is told by what it loads.

/** What a tag loads: the URL of an `embed.js` without its query, and the client that it is for. */
export interface Source {
  scriptUrl?: string;
  clientId?: string;
}

export function sourceOf(tag?: HTMLScriptElement | null): Source {
  try {
    // A consent tool keeps the URL in `data-src` until the user agrees.
    const url = new URL(tag?.src || (tag?.dataset.src ?? ''), document.baseURI);
    const clientId = url.searchParams.get('client_id')?.trim();
    if (url.pathname.endsWith('/embed.js') && clientId)
      return { scriptUrl: url.origin + url.pathname, clientId };
  } catch {
    // A tag with a broken URL loads nothing.
  }
  return {};
}

/** Whether a tag is an embed's own, or loads what that one did. */
export function loads(
  tag: HTMLScriptElement,
  embed: Source & { script?: HTMLScriptElement | null },
): boolean {
  const { scriptUrl, clientId } = sourceOf(tag);
  return (
    tag === embed.script ||
    (!!scriptUrl &&
      clientId === embed.clientId &&
      [embed.scriptUrl, sourceOf(embed.script).scriptUrl].includes(scriptUrl))
  );
}
