import type { Embed } from './embed.js';
import { isTagOf, type Source } from './tags.js';

interface OwnTags {
  /** This is the tag that is running the script, as far as that can be known. */
  script?: HTMLScriptElement;
  /** The script's `data-` attributes are on one of these. */
  tagsWithOptions: HTMLScriptElement[];
}

/** Finds the tags that stand for the load of embed.js that is running now. */
export function findOwnTags(source: Source, earlierEmbeds: Embed[]): OwnTags {
  const running = document.currentScript as HTMLScriptElement | null;
  const hasRun = (tag: HTMLScriptElement): boolean =>
    earlierEmbeds.some(({ script }) => script === tag);
  const candidates = [...document.scripts].filter(
    (tag) => !hasRun(tag) && isTagOf(tag, { ...source, script: running }),
  );

  // A module has no `currentScript`.
  const script = running ?? candidates.find(({ type }) => type === 'module');
  // jQuery runs a copy of the tag that lacks its attributes. So unless this tag is deferred, which a copy never is, the others count too.
  const othersCount = !script?.defer;
  const tagsWithOptions = [...(script ? [script] : []), ...(othersCount ? candidates : [])];
  return { script, tagsWithOptions };
}
